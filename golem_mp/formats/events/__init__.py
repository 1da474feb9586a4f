"""Events of a generator as kinematic points: Les Houches files and MadLoop's `PS.input`."""
