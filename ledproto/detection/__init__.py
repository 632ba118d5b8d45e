"""Works out which lines carry an LED signal, and for which chip.

`source` reads the start of the capture as an Excerpt, and `excerpt` chooses the lines to look at: the pins first, and
a design's inner nets only after them. `names` says what their names suggest.

A role is a relation between lines. `relations` measures those, and `bus_roles` builds a Bus from each clock and the
lines that keep step with it. No family picks lines by itself.

`candidates` asks each family which chips fit a bus, decodes the excerpt under each Candidate, and ranks them. The
table in `cues` turns what a candidate shows into a certainty. `answer` takes the best, and marks its lines as a guess
if chance or another choice of lines would do as well. `detect` runs these steps, and `refusal` words the case where
nothing is found.
"""
