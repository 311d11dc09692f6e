"""How an epidemic moves. Each model's file opens with its update rule; import the classes from `sirlab`.

The models read `epidemic.system`: the epidemic as numbers and functions, with its compartments and flows
numbered in order. The number after the last compartment stands for the outside, in births and deaths.

Four models hold their loop as a template for the Jinja library. Here is a key, with examples from SIR:

    % for ..., % if ...             repeat or leave out the lines down to % endfor or % endif
    % set x = ...                   gives a name to a piece of text
    loop.first, loop.index          within % for: whether this is the first round, and its number from 1
    {{ x }}                         is replaced by x; {{- x }} also removes the space before it

    compartments | listed           S, I, R
    hosts                           the compartments that N counts
    X.exits, X.after("n")           the flows out of X; for I, the text I + n_SI - n_IR
    flow.rate, flow.h, flow.n       the names rate_SI, h_SI, n_SI
    flow.formula, flow.per_person   beta / N * S * I, and beta / N * I
    flow.move(1)                    S, I = S - 1, I + 1
    flows | each("moved")           the list of moved_SI and moved_IR
    flows | summed("rate")          rate_SI + rate_IR; `bracketed` also puts a sum in brackets

    flow.is_safe                    it needs no check: its rate is never negative, and 0 for an empty source
    varies                          a rate depends on t
    flow.ceiling                    a bound on its rate over a short time, or just its rate if that is steady
    N                               the name of the total, if the loop has to add it up again and again
"""

__all__: list[str] = []
