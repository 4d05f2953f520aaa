"""Help that lists a command's flags in groups, the common ones first."""

import click

OWN = "Method"
# A flag that is not listed belongs to the method.
GROUPS = {
    "Common": "--time --value --variable --by --where --plot --title --units --report --out --json",
    OWN: "",
    "Questions": "--compare --forecast --exceed --below --classify --spectrum --impulse --granger",
    "Averaging": "--per --how --months",
    "Reading the file": "--column --monthly --dates --step --missing --format --decimal --lines "
    "--encoding --sheet",
    "Old programs' files": "--check --recursive --options --force --save-options --newline --wide "
    "--itm --nts --first-year",
    "Running": "--jobs --scheduler --seed --quiet --version --help",
}


class Command(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        records = {
            max(flag.opts, key=len): record
            for flag in self.get_params(ctx)
            if isinstance(flag, click.Option) and (record := flag.get_help_record(ctx))
        }
        listed = " ".join(GROUPS.values()).split()
        for title, names in GROUPS.items():
            own = names.split() or [name for name in records if name not in listed]
            if rows := [records[name] for name in own if name in records]:
                with formatter.section(title):
                    formatter.write_dl(rows, col_max=24)


class Group(click.Group):
    command_class = Command
