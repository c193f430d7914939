package pipeline

import "testing"

func TestBudgetsKeepToTheBound(t *testing.T) {
	policy := Policy{
		UnitSize: 4 << 20, TailLimit: 256 << 10, EncoderMemory: 8 << 20,
		Fragments:  FragmentPolicy{Least: 256 << 10, Spacing: 256 << 10, Most: 1 << 20, NameGroups: 32},
		NewEncoder: func() (UnitEncoder, error) { return runEncoder{}, nil },
	}
	least, workers := policy.LeastMemory(), 1
	if _, err := chooseBudget(&policy, &Options{Jobs: 1, Memory: least - 1}); err == nil {
		t.Error("less than the least memory is taken")
	}
	for memory := least; memory < 2<<30; memory += memory / 10 {
		b, err := chooseBudget(&policy, &Options{Jobs: 64, Memory: memory, ParallelWrites: true})
		if err != nil || policy.memoryOf(b)+int64(b.inlinePages)*inlinePage > memory || b.workers < workers {
			t.Fatalf("%d bytes: %+v after %d workers, %v", memory, b, workers, err)
		}
		workers = b.workers
	}
	if workers != 64 {
		t.Errorf("%d workers in ample memory", workers)
	}
}
