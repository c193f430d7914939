package bench

import (
	"fmt"
	"math/bits"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/bloom"
	"github.com/mkimg/mkimg/xattr"
)

// commonNames are the eight that the filter was designed around.
var commonNames = []string{
	xattr.AccessACL, xattr.DefaultACL, xattr.Capability, xattr.SELinux,
	"security.SMACK64", "security.SMACK64EXEC", "security.SMACK64MMAP", "security.SMACK64TRANSMUTE",
}

// Scheme is how one design of the name filter does.
type Scheme struct {
	Name   string `json:"name"`
	Hashes int    `json:"hashes"` // bits for each name
	// ImageNames asks each entry that has xattrs for the image's other names, and CommonNames for
	// those of the eight common ones that it lacks.
	ImageNames  Misses `json:"image_names"`
	CommonNames Misses `json:"common_names"`
	// CommonSets does not depend on the image: every set of common names is asked for the others.
	CommonSets Misses `json:"common_sets"`
}

// Misses counts lookups of absent names, and those of them that the filter lets through.
type Misses struct {
	Lookups        int64 `json:"lookups"`
	FalsePositives int64 `json:"false_positives"`
}

// nameCensus counts the entries that have each set of xattr names.
type nameCensus struct {
	names map[string]bool
	sets  map[string]*nameSet
}

type nameSet struct {
	names   []string
	entries int64
}

func (c *nameCensus) add(attrs []xattr.Attr) {
	var names []string
	for _, attr := range attrs {
		if namespace, _ := xattr.Split(attr.Name); namespace != xattr.Foreign {
			names = append(names, attr.Name)
		}
	}
	c.addNames(names)
}

func (c *nameCensus) addNames(names []string) {
	if len(names) == 0 {
		return
	}
	if c.sets == nil {
		c.names, c.sets = make(map[string]bool), make(map[string]*nameSet)
	}
	slices.Sort(names)
	names = slices.Compact(names)
	key := strings.Join(names, "\x00")
	if c.sets[key] == nil {
		c.sets[key] = &nameSet{names: names}
		for _, name := range names {
			c.names[name] = true
		}
	}
	c.sets[key].entries++
}

func (c *nameCensus) compareSchemes() []Scheme {
	var common nameCensus
	for members := range 1 << len(commonNames) {
		var names []string
		for i, name := range commonNames {
			if members>>i&1 != 0 {
				names = append(names, name)
			}
		}
		common.addNames(names)
	}
	measure := func(name string, hashes int, keyOf func(index uint8, suffix string) bloom.Key) Scheme {
		hash := func(name string) bloom.Key {
			namespace, suffix := xattr.Split(name)
			return keyOf(uint8(namespace), suffix)
		}
		return Scheme{name, hashes, c.ask(c.names, hash), c.ask(common.names, hash), common.ask(common.names, hash)}
	}
	const mostHashes = 4
	schemes := []Scheme{measure("merged", 1, bloom.KeyOf)}
	for k := 1; k <= mostHashes; k++ {
		schemes = append(schemes, measure(fmt.Sprintf("proposal k=%d", k), k, func(index uint8, suffix string) bloom.Key {
			return bloom.ProposalKeyOf(index, suffix, k)
		}))
	}
	return schemes
}

// ask asks every entry for each of the given names that it lacks.
func (c *nameCensus) ask(asked map[string]bool, hash func(string) bloom.Key) (m Misses) {
	keys := make(map[bloom.Key]int64)
	for name := range asked {
		keys[hash(name)]++
	}
	for _, set := range c.sets {
		word, present := bloom.Empty, int64(0)
		for _, name := range set.names {
			word = word.With(hash(name))
			if asked[name] {
				present++
			}
		}
		m.Lookups += set.entries * (int64(len(asked)) - present)
		m.FalsePositives += set.entries * (passing(word, keys) - present)
	}
	return m
}

// passing counts the names that a word lets through, by the shorter of two ways: an image may have
// a name of its own on each file.
func passing(word bloom.Word, keys map[bloom.Key]int64) (count int64) {
	if open := ^uint32(word); int64(1)<<bits.OnesCount32(open) < int64(len(keys)) {
		for subset := open; subset != 0; subset = (subset - 1) & open {
			count += keys[bloom.Key(subset)]
		}
		return count
	}
	for key, names := range keys {
		if word.MayContain(key) {
			count += names
		}
	}
	return count
}
