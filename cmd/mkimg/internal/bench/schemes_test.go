package bench

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mkimg/mkimg/bloom"
)

func TestFalsePositivesAreThoseOfAskingOneByOne(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var census nameCensus
	var sets [][]string
	for range 200 {
		var names []string
		for range 1 + random.IntN(1<<random.IntN(5)) {
			names = append(names, fmt.Sprint("user.", random.IntN(100)))
		}
		for range 1 + random.IntN(2) {
			sets = append(sets, names)
			census.addNames(slices.Clone(names))
		}
	}
	for i, scheme := range census.compareSchemes() {
		key := func(name string) bloom.Key {
			if i == 0 {
				return bloom.KeyOf(1, name[len("user."):])
			}
			return bloom.ProposalKeyOf(1, name[len("user."):], i)
		}
		var want Misses
		for _, names := range sets {
			word := bloom.Empty
			for _, name := range names {
				word = word.With(key(name))
			}
			for name := range census.names {
				if slices.Contains(names, name) {
					continue
				}
				if want.Lookups++; word.MayContain(key(name)) {
					want.FalsePositives++
				}
			}
		}
		if scheme.ImageNames != want || want.FalsePositives == 0 || scheme.CommonNames.Lookups != int64(8*len(sets)) {
			t.Errorf("%+v, want %+v for the image's names", scheme, want)
		}
	}
}

// Linux's seed was chosen so that the common names have a bit each.
func TestTheMergedSchemeTellsTheCommonNamesApart(t *testing.T) {
	schemes := new(nameCensus).compareSchemes()
	if got, want := schemes[0].CommonSets, (Misses{Lookups: 8 * (1<<7 - 1)}); got != want || len(schemes) != 5 {
		t.Errorf("%+v, want %+v", got, want)
	}
}
