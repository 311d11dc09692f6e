"""The `sirlab` command: copying the course, opening it, and making blank sheets and handouts."""

__all__: list[str] = []
