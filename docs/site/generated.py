"""A Sphinx extension that adds to the pages what only the site has.

A page marks the place with a comment such as `<!-- site: api -->`, which shows nothing when the
page is read as Markdown.
"""

import inspect
import re

import click

import mac
from mac.cli.group import mac as mac_command

MARK = re.compile(r"^<!-- site: (\w+) -->$", re.MULTILINE)


def contents(page, text):
    """Return the site's menu, which is the README's lists of pages under their headings."""
    menus = []
    for section in text.partition("## The manual")[2].split("\n### ")[1:]:
        names = "\n".join(re.findall(r"^\| \[.+?\]\((.+?)\.md\)", section, re.MULTILINE))
        menus.append(f"```{{toctree}}\n:hidden:\n:caption: {section.splitlines()[0]}\n{names}\n```")
    return "\n\n".join(menus)


def lesson(page, text):
    """Return a link to the saved lesson, which `scripts/docs` puts at the top of the site."""
    address = "../" * page.count("/") + "lesson.html"
    return f'<a class="lesson" href="{address}">Take the lesson here, with nothing to install</a>'


def commands(page, text):
    """Return the `--help` of every command."""
    return "## Every option\n\n" + "\n\n".join(_helps(click.Context(mac_command, info_name="mac")))


def _helps(group):
    for name in group.command.list_commands(group):
        command = group.command.get_command(group, name)
        context = click.Context(command, group, name, terminal_width=80)
        if isinstance(command, click.Group):
            yield from _helps(context)
        else:
            yield f"### `{context.command_path}`\n\n```text\n{context.get_help()}\n```"


def api(page, text):
    """Return the docstring of every public name, in the order of the page's own table."""
    listed = re.findall(r"`(\w+)`", "".join(re.findall(r"^\| (.+?) \|", text, re.MULTILINE)))
    entries = "\n\n".join(map(_entry, sorted(mac.__all__, key=listed.index)))
    return f"## Every name\n\n```{{eval-rst}}\n.. currentmodule:: mac\n\n{entries}\n```"


def _entry(name):
    public = getattr(mac, name)
    if inspect.isfunction(public):
        return f".. autofunction:: {name}"
    if not inspect.isclass(public):
        return f".. data:: {name}\n\n   {inspect.getdoc(public).splitlines()[0]}"
    # What a simpler form of code supplies in the place of `Code`'s methods is not for its author.
    supplied = vars(mac.Code) if public is not mac.Code and issubclass(public, mac.Code) else ()
    methods = [
        member
        for member in vars(public)
        if inspect.isroutine(method := getattr(public, member)) and callable(method)
        if not member.startswith("_") and member not in supplied
    ]
    return f".. autoclass:: {name}" + (f"\n   :members: {', '.join(methods)}" if methods else "")


def fill_marks(app, page, source):
    parts = {part.__name__: part for part in (contents, lesson, commands, api)}
    source[0] = MARK.sub(lambda mark: parts[mark[1]](page, source[0]), source[0])


def setup(app):
    app.connect("source-read", fill_marks)
