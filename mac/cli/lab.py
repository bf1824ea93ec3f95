"""Defines `mac lab`, which serves the lab's page."""

import os

import click

from mac.cli.output import print_note
from mac.common import defaults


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
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def command(host: str, port: int, codes: tuple[str, ...], no_browser: bool) -> None:
    """Watch the channel work in a browser, and inject faults by hand.

    Prints the page's address, which includes a secret access token, and serves the page until
    Ctrl-C.
    """
    import asyncio

    from mac.common.threads import in_thread
    from mac.lab.server import serve

    def ready(address: str) -> None:
        print(address, flush=True)
        print_note("The lab is open at this address. Ctrl-C closes it.")
        if not no_browser:
            in_thread(_open_in_browser, address)

    asyncio.run(serve(host, port, codes, ready))


def _open_in_browser(address: str) -> None:
    import webbrowser

    browser = webbrowser.get()  # without one this fails, and the address is there to be copied
    if type(browser) is not webbrowser.GenericBrowser or "BROWSER" in os.environ:  # not Lynx
        browser.open(address)
