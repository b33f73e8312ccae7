executable('timer', 'timer.c', 'workloads.c', dependencies: kit)
