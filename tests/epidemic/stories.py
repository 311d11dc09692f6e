"""Epidemics from a line of text."""

from sirlab import Epidemic, Flow


def story(text, infected=None, non_hosts=None, **values):
    """Flows as "source target rate; ...", with - for outside. `values` has the counts and the parameters."""
    lines = [line.split(None, 2) for line in text.split(";")]
    flows = [Flow(*(None if word == "-" else word for word in line)) for line in lines]
    ends = {end: 0 for flow in flows for end in (flow.source, flow.target) if end}
    counts = {name: value for name, value in values.items() if name in ends or name == "V"}
    parameters = {name: value for name, value in values.items() if name not in counts}
    initial = counts | {name: 0 for name in ends if name not in counts}
    return Epidemic(flows, parameters, initial, infected, non_hosts=non_hosts)


def one(rate, more="", **values):
    """SIR with this rate of infection."""
    return story(f"S I {rate}; I R g*I{more}", **{"b": 0.5, "g": 0.2, "S": 990, "I": 10} | values)


def R0(epidemic, at=None):
    return epidemic.value(epidemic.R0(at))
