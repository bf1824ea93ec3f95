from .debugging import quietly as quietly
from .opening import (
    debug_notes as debug_notes,
    load_code as load_code,
    load_for_one_party as load_for_one_party,
    open_code as open_code,
    portable as portable,
    preload as preload,
)
from .registry import (
    BUILT_IN as BUILT_IN,
    built_in as built_in,
    built_in_for as built_in_for,
    built_in_traits as built_in_traits,
    check_users as check_users,
    installed as installed,
    is_built_in as is_built_in,
    is_product_code as is_product_code,
)
from .shared_state import (
    checking_shared_state as checking_shared_state,
    shared_state_cause as shared_state_cause,
    with_shared_state as with_shared_state,
)
from .tracebacks import (
    only_users_frames as only_users_frames,
    own_frames as own_frames,
    traceback_rows as traceback_rows,
)
from .user_code import SingleWords as SingleWords, UserCode as UserCode
