package lookup

import "sync/atomic"

// Counters tell what reading has cost since the image was opened.
type Counters struct {
	Reads         int64 `json:"reads"` // of the image
	BytesRead     int64 `json:"bytes_read"`
	BlocksDecoded int64 `json:"blocks_decoded"` // data, fragments and metadata
	BytesDecoded  int64 `json:"bytes_decoded"`

	Xattrs XattrCounters `json:"xattrs"`

	InodeCache   CacheCounters `json:"inode_cache"`
	NoXattrCache CacheCounters `json:"no_xattr_cache"`
	NameCache    CacheCounters `json:"name_cache"`
	ExtentCache  CacheCounters `json:"extent_cache"`
	BlockCache   CacheCounters `json:"block_cache"`
}

// XattrCounters tell how xattr lookups were answered. Each counts in one of the first five.
type XattrCounters struct {
	NoXattrs       int64 `json:"no_xattrs"`       // the inode has none
	RuledOut       int64 `json:"ruled_out"`       // by the filter
	Found          int64 `json:"found"`           // by a scan
	FalsePositives int64 `json:"false_positives"` // the filter said maybe, and the scan no
	Unfiltered     int64 `json:"unfiltered"`      // there was no filter, and the scan said no

	EntriesScanned int64 `json:"entries_scanned"`
	BytesScanned   int64 `json:"bytes_scanned"`
	FiltersBuilt   int64 `json:"filters_built"`
}

// CacheCounters tell how one cache did. They stay zero while it is off.
type CacheCounters struct {
	Hits      int64 `json:"hits"`
	Misses    int64 `json:"misses"`
	Evictions int64 `json:"evictions"`
	Bytes     int64 `json:"bytes"` // held now
}

type counters struct {
	reads, bytesRead, blocksDecoded, bytesDecoded atomic.Int64

	filtersBuilt atomic.Int64
	xattrs       [1 << shardBits]xattrStripe
}

// xattrStripe counts the lookups on some of the inodes. Counting is most of what a ruled-out lookup
// costs, and cores that all counted in one place would wait for each other.
type xattrStripe struct {
	answers        [Unfiltered + 1]atomic.Int64
	entries, bytes atomic.Int64
	_              [72]byte // no two in one cache line
}

func (c *counters) loadXattrs() XattrCounters {
	sum := XattrCounters{FiltersBuilt: c.filtersBuilt.Load()}
	for i := range c.xattrs {
		stripe := &c.xattrs[i]
		sum.NoXattrs += stripe.answers[NoXattrs].Load()
		sum.RuledOut += stripe.answers[RuledOut].Load()
		sum.Found += stripe.answers[Found].Load()
		sum.FalsePositives += stripe.answers[FalsePositive].Load()
		sum.Unfiltered += stripe.answers[Unfiltered].Load()
		sum.EntriesScanned += stripe.entries.Load()
		sum.BytesScanned += stripe.bytes.Load()
	}
	return sum
}

type cacheCounters struct{ hits, misses, evictions, bytes atomic.Int64 }

func (c *cacheCounters) load() CacheCounters {
	return CacheCounters{c.hits.Load(), c.misses.Load(), c.evictions.Load(), c.bytes.Load()}
}

// Counters returns the counts so far.
func (s *Storage) Counters() Counters {
	c := &s.count
	return Counters{
		Reads:         c.reads.Load(),
		BytesRead:     c.bytesRead.Load(),
		BlocksDecoded: c.blocksDecoded.Load(),
		BytesDecoded:  c.bytesDecoded.Load(),
		Xattrs:        c.loadXattrs(),
		InodeCache:    s.tally.inodes.load(),
		NoXattrCache:  s.tally.noXattrs.load(),
		NameCache:     s.tally.names.load(),
		ExtentCache:   s.tally.extents.load(),
		BlockCache:    s.tally.blocks.load(),
	}
}
