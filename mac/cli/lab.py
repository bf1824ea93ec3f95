"""Defines `mac lab`, which serves the lab's page."""

import os
from pathlib import Path

import click

from mac.cli import options
from mac.cli.output import print_note, working
from mac.common import defaults
from mac.common.progress import progress_bar
from mac.common.users import Users


@click.command("lab")
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=defaults.LAB_PORT,
    show_default=True,
    help="0 takes a free one.",
)
@click.option(
    "--code", "codes", multiple=True, metavar="CODE", help="Offer this code too. Repeatable."
)
@click.option("--users", type=int, metavar="K", help="Start with this many users, from 2 to 8.")
@options.shares
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@click.option(
    "--public-url",
    metavar="URL",
    help="The address at which a proxy shows the lab. Its host and origin are then admitted.",
)
@options.path(
    "--save-lesson",
    "FILE",
    "Write the lesson as one page that needs no Python and no network, and exit.",
)
def command(
    host: str,
    port: int,
    codes: tuple[str, ...],
    users: int | None,
    shares: str | None,
    no_browser: bool,
    public_url: str | None,
    save_lesson: Path | None,
) -> None:
    """Take a lesson on feedback, watch the channel work, and inject faults, in a browser.

    Prints the page's address, which includes a secret access token, and serves the page until
    Ctrl-C.
    """
    if save_lesson:
        _save_lesson(save_lesson)
    else:
        _serve(host, port, codes, Users.of(users, shares), no_browser, public_url)


def _save_lesson(out: Path) -> None:
    from mac.lab.lesson import write_lesson

    for name in ("host", "port", "codes", "users", "shares", "public_url"):
        options.warn_if_given(name, "with --save-lesson")
    with working(as_json=False), progress_bar("running the lesson's codes"):
        write_lesson(out)
    print_note(f"wrote {out}")


def _serve(
    host: str,
    port: int,
    codes: tuple[str, ...],
    users: Users,
    no_browser: bool,
    public_url: str | None,
) -> None:
    import asyncio

    from yarl import URL

    from mac.common.threads import in_thread
    from mac.lab.access import leading_to, public_address
    from mac.lab.server import serve

    public = None if public_url is None else public_address(public_url)

    def ready(own_address: str) -> None:
        listening, _, query = own_address.partition("?")
        link = public and leading_to(public, port, URL(listening).port or 0)
        address = f"{link}?{query}" if link else own_address
        print(address, flush=True)
        proxy = f" The proxy must lead to {listening}." if public else ""
        if public and not link:
            proxy += (
                " Until it does, --public-url may lead to another lab, so its link is not shown."
                " Once it does, open it with the ?token= of the address above."
            )
        print_note(f"The lab is open at this address.{proxy} Ctrl-C closes it.")
        if not no_browser:
            in_thread(_open_in_browser, address)

    asyncio.run(serve(host, port, codes, ready, public, users))


def _open_in_browser(address: str) -> None:
    import webbrowser

    browser = webbrowser.get()  # without one this fails, and the address is there to be copied
    if type(browser) is not webbrowser.GenericBrowser or "BROWSER" in os.environ:  # not Lynx
        browser.open(address)
