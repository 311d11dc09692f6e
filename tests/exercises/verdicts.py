"""What a sheet's checks must have said. conftest.py calls these in its kernel, after the last cell."""

from sirlab.checks.code_question import UNMENDED


def all_are_right(sheet):
    all_have_status(sheet, "right")


def none_is_attempted(sheet):
    all_have_status(sheet, "not attempted")
    for id, question in sheet.questions.items():
        if getattr(question, "bug", None):
            assert sheet.verdicts[id].message == UNMENDED, (id, sheet.verdicts[id])


def all_have_status(sheet, status):
    found = {id: sheet.verdicts.get(id) for id in sheet.questions}
    others = {id: verdict for id, verdict in found.items() if verdict is None or verdict.status != status}
    assert not others, f"These should be {status}: {others}"
