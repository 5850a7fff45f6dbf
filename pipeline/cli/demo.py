"""`boiloff demo`."""

from pipeline.cli.options import Json, Out


def demo(out: Out = None, as_json: Json = False) -> None:
    """Do the whole job on a virtual dewar: simulate a lab's logs, and run their study."""
    from pipeline.cli import terminal
    from pipeline.commands.demo.job import run_demo

    terminal.show_result(run_demo(out, terminal.tell), as_json)
    if out:
        terminal.tell(f"Open {out / 'report.html'}. Its study, to copy, is {out / 'study.yaml'}")
    else:
        terminal.tell("Add --out DIR to keep the runs, figures and reports.")
