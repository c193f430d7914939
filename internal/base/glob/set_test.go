package glob

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// matchesFrom is the definition of a match: parts against the first names of a path.
func matchesFrom(parts []Part, names []string) bool {
	if len(parts) == 0 || len(names) == 0 {
		return len(parts) == 0
	}
	return parts[0].Match(names[0]) && matchesFrom(parts[1:], names[1:]) || parts[0].AnyDepth && matchesFrom(parts, names[1:])
}

func TestSetMatchesAsItsPatternsDoAlone(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		var set Set
		patterns := make([][]Part, 1+random.IntN(4))
		for i := range patterns {
			for range 1 + random.IntN(3) {
				part, _ := CompilePart([]string{"a", "b", "c", "[ab]"}[random.IntN(4)])
				part.AnyDepth = random.IntN(4) == 0
				patterns[i] = append(patterns[i], part)
			}
			_, _ = set.Add(patterns[i])
		}
		for range 20 {
			names := make([]string, 1+random.IntN(5))
			for i := range names {
				names[i] = string(rune('a' + random.IntN(4)))
			}
			want := slices.ContainsFunc(patterns, func(parts []Part) bool { return matchesFrom(parts, names) })
			if set.Match("/"+strings.Join(names, "/")) != want {
				t.Fatalf("%v on %v: want %v", patterns, names, want)
			}
		}
	}
}

func TestLiteralPatternsAreNotTriedOneByOne(t *testing.T) {
	var set Set
	never := func(string) bool { t.Fatal("a literal was asked"); return false }
	members := make([]Member, 2000)
	for i := range members {
		part, _ := CompilePart(fmt.Sprint("f", i))
		part.Match = never
		members[i], _ = set.Add([]Part{{Name: fmt.Sprint("d", i%10), Match: never, AnyDepth: i%2 == 0}, part})
	}
	if !set.Match("/d3/f1993") || !set.Match("/x/d2/f12/y") || set.Match("/x/d3/f13") || set.Match("/d3") {
		t.Error("wrong matches")
	}
	set.MarkUsed("/d3/f13")
	set.MarkUsed("/d5")
	for i, m := range members {
		if m.Used() != (i == 13 || i%10 == 5) {
			t.Errorf("pattern %d: Used is %v", i, m.Used())
		}
	}
}
