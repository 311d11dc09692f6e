"""The name under which lecturers' nbgrader settings import the step that blanks a sheet."""

from sirlab.course.blank import clear_answers

__all__ = ["clear_answers"]
