"""How an epidemic moves. Import the classes from `sirlab`.

Each model's class opens with its rule, as one short method. A base class keeps the time, and calls it:

    SteppedModel.moves         binomial_chain.py, sde.py, dtmc.py, individual.py
    EventModel.next_event      gillespie.py, graph.py
    Model.simulate             ode.py

A rule knows compartments and flows by their numbers, counted from 0 in the epidemic's own order.
"""

__all__: list[str] = []
