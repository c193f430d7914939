package cache

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"
	"sync/atomic"
	"time"
)

// mostSlots bounds a build's memory at 8 MiB. Packs beyond it were used long ago, and are not searched.
const mostSlots = 1 << 20

// A Cache is one build's use of a folder. It is safe for concurrent use.
type Cache struct {
	dir   string
	limit int64
	packs []*pack // the one used last first

	hits, misses, reused atomic.Int64
	trouble              atomic.Pointer[error] // the first

	writing sync.Mutex
	writer  packWriter
	room    int64 // for more entries: a build adds no more than the folder may hold
}

type pack struct {
	packFile
	slots         []slot
	used, damaged atomic.Bool
}

// Stats say what a cache did for a build.
type Stats struct {
	Hits, Misses int64
	ReusedBytes  int64 // of file data that did not have to be compressed
}

// Open starts to use dir, which is made when it first gets a pack.
func Open(dir string, limit int64) *Cache {
	c := &Cache{dir: dir, limit: limit, writer: packWriter{dir: dir, packSize: packSize(limit)}, room: limit}
	files, err := list(dir, packName)
	c.complain(err)
	left := mostSlots
	for _, file := range files {
		p := &pack{packFile: file}
		c.complainOfPack(p, p.load(left))
		c.packs, left = append(c.packs, p), left-len(p.slots)
	}
	return c
}

func (p *pack) load(mostSlots int) error {
	file, err := os.Open(p.path)
	if err != nil {
		return err
	}
	defer file.Close()
	p.slots, err = readSlots(file, p.size, mostSlots)
	return err
}

// get returns the entry of key, in buffer if it fits. The result is a buffer in any case.
func (c *Cache) get(key *Key, buffer []byte) (entry []byte, found bool) {
	for _, p := range c.packs {
		for _, s := range candidates(p.slots, key) {
			var err error
			buffer, err = p.read(s, buffer)
			c.complainOfPack(p, err)
			if err == nil && Key(buffer) == *key {
				p.markUsed()
				return buffer, true
			}
		}
	}
	return buffer, false
}

// read opens the pack each time. That is cheap beside a unit, and needs no descriptors to be kept.
func (p *pack) read(s slot, buffer []byte) ([]byte, error) {
	file, err := os.Open(p.path)
	if err != nil {
		return buffer, err
	}
	defer file.Close()
	return readEntry(file, s.offset(), buffer)
}

func (p *pack) markUsed() {
	if !p.used.Swap(true) {
		now := time.Now()
		_ = os.Chtimes(p.path, now, now) // a folder that is only read is never trimmed
	}
}

// put takes an entry whose value is in place after headerSize bytes.
func (c *Cache) put(key *Key, entry []byte) {
	sealEntry(entry, key)
	c.writing.Lock()
	defer c.writing.Unlock()
	c.room -= int64(len(entry) + slotSize)
	if c.room < 0 {
		return
	}
	if err := c.writer.add(entry); err != nil {
		c.room = 0
		c.complain(fmt.Errorf("it takes no more: %w", cause(err)))
	}
}

// Close keeps what was added, also by a build that failed, and trims the folder. It returns a
// remark for the user if anything went wrong.
func (c *Cache) Close() (_ Stats, remark string) {
	c.writing.Lock()
	defer c.writing.Unlock()
	c.complain(cause(c.writer.finish()))
	for _, p := range c.packs {
		if p.damaged.Load() { // the next build shall find all well
			c.complain(rewrite(c.dir, c.limit, p.packFile))
		}
	}
	if c.misses.Load() > 0 {
		c.complain(mergeSmall(c.dir, c.limit))
	}
	c.complain(Trim(c.dir, c.limit))
	if err := c.trouble.Load(); err != nil {
		remark = fmt.Sprintf("the cache %s: %v; the image is the same without it", c.dir, *err)
	}
	return Stats{c.hits.Load(), c.misses.Load(), c.reused.Load()}, remark
}

func (c *Cache) complain(err error) {
	if err != nil {
		c.trouble.CompareAndSwap(nil, &err)
	}
}

func (c *Cache) complainOfPack(p *pack, err error) {
	if errors.Is(err, errDamaged) {
		p.damaged.Store(true)
	}
	if !errors.Is(err, fs.ErrNotExist) { // another build has trimmed or merged it
		c.complain(err)
	}
}

// cause leaves out the name of a temporary file.
func cause(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}
