"""`flustan completion`, and what the Tab key offers for each value."""

import click
from click.shell_completion import CompletionItem, get_completion_class

from .options import described

_PATHS = {"DATA": "file", "FILE": "file", "DIR": "dir", "RUN": "dir"}
_INSTALLING = """\b
To have it in every session:
  bash: flustan completion bash > ~/.flustan.bash; source that in ~/.bashrc
  zsh:  flustan completion zsh > ~/.flustan.zsh; source that in ~/.zshrc, after compinit
  fish: flustan completion fish > ~/.config/fish/completions/flustan.fish"""


class _Offering(click.ParamType):
    """Text, which the library checks. It completes as its placeholder in `--help` reads."""

    name = "text"

    def __init__(self, placeholder: str) -> None:
        self.placeholder = placeholder

    def shell_complete(
        self, ctx: click.Context, param: click.Parameter, incomplete: str
    ) -> list[CompletionItem]:
        if kind := _PATHS.get(self.placeholder.strip("[].")):
            return [CompletionItem(incomplete, type=kind)]
        words = [word for word in self.placeholder.split("|") if not word.isupper()]
        return [CompletionItem(word) for word in words if word.startswith(incomplete)]


def offer_values(command: click.Command) -> None:
    for param in command.params:
        if param.type is click.STRING:
            param.type = _Offering(param.metavar or str(param.name).upper())
    if isinstance(command, click.Group):
        for each in command.commands.values():
            offer_values(each)


@click.command(
    help=described(
        "Print a script for completion with the Tab key.", "completion bash", _INSTALLING
    )
)
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(ctx: click.Context, shell: str) -> None:
    writer = get_completion_class(shell)
    assert writer
    click.echo(writer(ctx.find_root().command, {}, "flustan", "_FLUSTAN_COMPLETE").source())
