package build

import (
	"github.com/mkimg/mkimg/common/pipeline"
	"github.com/mkimg/mkimg/internal/build/cache"
)

// Cache asks for encoded units to be kept between builds.
type Cache struct {
	Dir   string
	Limit int64
	// Settings holds all that decides the bytes of the Writer's encoder. It is "" for an encoder
	// that is faster than the cache.
	Settings string
}

func (c *Cache) settings() string {
	if c == nil {
		return ""
	}
	return c.Settings
}

// useCache puts the cache, if there is one, before the policy's encoder. Call done once the pipeline has stopped.
func (r *run) useCache(policy *pipeline.Policy, settings string) (done func()) {
	if r.Cache == nil || settings == "" || policy.NewEncoder == nil {
		return func() {}
	}
	// Making the folder would change the time of the one above it.
	if existing, _ := splitExisting(r.Cache.Dir); r.takesIn(existing, "") {
		r.tree.Note("the cache "+r.Cache.Dir+" lies inside a source and would change the image, so it is not used; "+
			"move it, or make the folder and exclude it", func() string { return "" })
		return func() {}
	}
	units := cache.Open(r.Cache.Dir, r.Cache.Limit)
	policy.NewEncoder = units.Wrap(policy.NewEncoder, settings)
	return func() {
		stats, remark := units.Close()
		total := &r.outcome.Cache
		total.Hits, total.Misses, total.ReusedBytes = total.Hits+stats.Hits, total.Misses+stats.Misses, total.ReusedBytes+stats.ReusedBytes
		if remark != "" {
			r.tree.Note(remark, func() string { return "" })
		}
	}
}
