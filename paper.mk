# Both targets skip finished runs and resume unfinished ones. To repeat a run, delete its folder.
.PHONY: paper paper-sphere

paper: $(ENV)
	$(BIN)/stablefit table --run --results results/paper --out results/paper/tables
	$(BIN)/stablefit figure 1 2 4 --run --results results/paper

paper-sphere: $(ENV)
	$(BIN)/stablefit figure 3 --run --results results/paper
