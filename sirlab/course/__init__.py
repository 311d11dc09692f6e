"""The `sirlab` command: copying the course, opening it, and making handouts and the web site."""

__all__: list[str] = []
