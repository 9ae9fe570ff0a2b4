"""Help that is grouped by purpose, and ends in an example."""

from collections.abc import Iterable
from typing import Any

from typer.core import TyperCommand, TyperGroup

COMMAND_GROUPS = {
    "From stomachs alone": "diet variability design",
    "Suitabilities, and whether they are stable": "stability msvpa suitability kernel overlap",
    "Advice": "forecast msy extend",
    "The whole food web": "foodweb spectrum",
    "Getting data ready": "import check survey fetch export simulate",
}
_OWN = "The question"  # for all that is not listed below
_OPTION_GROUPS = {
    "Output": "out figures",
    _OWN: "",
    "Which part of the data": "years quarters predators species",
    "Noise": "effective-hauls biomass-cv other-food-cv catch-cv key-error cruise-cv",
    "The MSVPA": "suitability yearly switching other-food total-biomass prey-weight separate-years max-iterations basis"
    " other-item-weight overlap predation",
    "Rice's kernel": "formula min-share weights cluster adjust",
    "Compiling diets from stomachs": "stomachs settings tables correction catch-rates",
    "The layout of a spreadsheet": "columns set prey-columns prey-values empty prey-groups taxa",
    "Faults in the data": "repair keep sms-catch encoding",
    "Computing": "replicates band-replicates rerun runs seed jobs scheduler",
    "Help": "help",
}
_GROUP_OF = {f"--{option}": title for title, options in _OPTION_GROUPS.items() for option in options.split()}
EXAMPLES = {
    "diet": "demo --by size",
    "variability": "demo",
    "design": "demo --haul-cost 1500 --stomach-cost 25 --budget 300000",
    "stability": "demo --figures svg",
    "msvpa": "demo --suitability model",
    "suitability": "diet.csv biomass.csv",
    "kernel": "suitability.csv --quarters 1,3",
    "overlap": "demo --stomachs demo",
    "forecast": "demo --effort Cod=0.8 --recruitment hockey-stick",
    "msy": "demo --f-ages Cod=2-4",
    "extend": "demo --earlier earlier-catches.csv",
    "foodweb": "--data demo --stomachs demo --year 2008",
    "spectrum": "--fishing 0.15,0.05",
    "import": "--lowestoft Cod=cod-folder --m1 0.2 --terminal-f 0.5",
    "check": "demo",
    "survey": "NS-IBTS.zip --species Cod,Sprat",
    "fetch": "north-sea",
    "export": "demo",
    "simulate": "--truth trend --effect 0.3",
}


def _section(formatter: Any, title: str, rows: Iterable[tuple[str, str]]) -> None:
    if rows := list(rows):
        with formatter.section(title):
            formatter.write_dl(rows)


def _example(formatter: Any, arguments: str) -> None:
    with formatter.section("Example"):
        formatter.write(f"  suitstat {arguments}\n")


class GroupedCommand(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        rows: dict[str, list[tuple[str, str]]] = {title: [] for title in ("Arguments", *_OPTION_GROUPS)}
        for parameter in self.get_params(ctx):
            title = "Arguments" if parameter.param_type_name == "argument" else _GROUP_OF.get(parameter.opts[0], _OWN)
            rows[title] += filter(None, [parameter.get_help_record(ctx)])
        for title, own in rows.items():
            _section(formatter, title, own)
        _example(formatter, f"{self.name} {EXAMPLES[str(self.name)]}" + " --out results" * bool(rows["Output"]))


class GroupedCommands(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for title, names in COMMAND_GROUPS.items():
            _section(formatter, title, ((name, self.commands[name].help or "") for name in names.split()))
        _example(formatter, "stability demo --out results")
