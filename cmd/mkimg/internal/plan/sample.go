package plan

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/codec"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/build/outfile"
	"github.com/mkimg/mkimg/internal/read/layer"
)

// spread returns count windows, each from the middle of its share of all.
func spread(all []*window, count int) []*window {
	picked := make([]*window, min(count, len(all)))
	for i := range picked {
		picked[i] = all[(2*int64(i)+1)*int64(len(all))/(2*int64(len(picked)))]
	}
	return picked
}

// inShares deals the windows out, and calls work on each share in a goroutine of its own.
func inShares(windows []*window, shares int, work func(share int, windows []*window) error) error {
	var group errgroup.Group
	for share := range shares {
		var dealt []*window
		for i := share; i < len(windows); i += shares {
			dealt = append(dealt, windows[i])
		}
		group.Go(func() error { return work(share, dealt) })
	}
	return group.Wait()
}

// probe sets each window's size under LZ4.
func probe(ctx context.Context, windows []*window) error {
	encoder, err := codec.NewEncoder(codec.Config{Stream: codec.LZ4})
	if err != nil {
		return err
	}
	var data, stream []byte
	for _, w := range windows {
		data = data[:0]
		for _, p := range w.pieces {
			if data, err = p.appendData(data); err != nil {
				return err
			}
		}
		size := len(data)
		stream = slices.Grow(stream[:0], size)[:size]
		if size > 0 {
			if n := encoder.Encode(stream, data); n > 0 {
				size = n
			}
		}
		const entrySize = 64 // about what an inode and its name take
		w.probed = int64(size + entrySize*len(w.pieces))
		if err := context.Cause(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (p piece) appendData(data []byte) ([]byte, error) {
	if p.size == 0 {
		return data, nil
	}
	r, err := p.open()
	if err != nil {
		return nil, err
	}
	start := len(data)
	data = slices.Grow(data, int(p.size))[:start+int(p.size)]
	_, err = io.ReadFull(r, data[start:])
	return data, errors.Join(err, r.Close())
}

// trial is the outcome of building some windows.
type trial struct {
	result  *mkimg.Result
	seconds float64 // summed over the cores
	bytes   int64
}

// try builds the windows with the reference pipeline, a share on each core, so that the cores get
// in each other's way as they will in the real build.
func try(ctx context.Context, options mkimg.Options, windows []*window) (total trial, err error) {
	const leastShare = 8 // windows, to fill the fragment blocks
	trials := make([]trial, max(min(options.Jobs, len(windows)/leastShare), 1))
	options.Serial = true
	err = inShares(windows, len(trials), func(share int, windows []*window) (err error) {
		trials[share], err = build(ctx, options, windows)
		return err
	})
	if err != nil {
		return total, err
	}
	for _, t := range trials {
		total = trial{t.result, total.seconds + t.seconds, total.bytes + t.bytes}
	}
	return total, nil
}

func build(ctx context.Context, options mkimg.Options, windows []*window) (trial, error) {
	src := sourceOf(windows)
	defer src.Close()
	out, err := outfile.NewScratch(os.TempDir())
	if err != nil {
		return trial{}, err
	}
	defer out.Close()
	start := time.Now()
	result, err := mkimg.BuildTo(ctx, out, options, src)
	if err != nil {
		return trial{}, err
	}
	return trial{result, time.Since(start).Seconds(), result.ImageBytes}, nil
}

// list reads sources into a tree, without their data, and times that.
func list(ctx context.Context, store *source.DeferredStore, sources ...source.Source) (t *tree.Tree, seconds float64, err error) {
	t, start := tree.New(), time.Now()
	if err := source.Load(ctx, t, store, source.LoadOptions{Jobs: 1, OpenImage: layer.Open}, sources...); err != nil {
		return nil, 0, err
	}
	t.Freeze()
	return t, time.Since(start).Seconds(), nil
}

func secondsToList(ctx context.Context, windows []*window) (float64, error) {
	src, store := sourceOf(windows), source.NewDeferredStore(nil)
	defer src.Close()
	defer store.Close()
	_, seconds, err := list(ctx, store, src)
	return seconds, err
}

func sourceOf(windows []*window) source.Source {
	return source.Generate(func(add func(source.Entry) error) error { return addWindows(add, windows) })
}

// addWindows makes a file of each piece, in a folder for each window.
func addWindows(add func(source.Entry) error, windows []*window) error {
	for i, w := range windows {
		for j, p := range w.pieces {
			n, name := p.inode, path.Base(p.name)
			const longestKept = 200
			e := source.Entry{
				Path: fmt.Sprint(i, "/", name[:min(len(name), longestKept)], strconv.FormatInt(int64(j), 36)),
				Mode: fs.FileMode(n.Mode) & fs.ModePerm, UID: n.UID, GID: n.GID, ModTime: time.Unix(n.Mtime.Sec, int64(n.Mtime.Nsec)),
				Xattrs: make(map[string]string),
			}
			for _, attr := range n.Xattrs.Attrs() {
				e.Xattrs[attr.Name] = attr.Value
			}
			if n.Mode.Type() == tree.Symlink {
				e.Mode, e.Target = e.Mode|fs.ModeSymlink, n.Target()
			} else if p.size > 0 {
				e.Size, e.Open = p.size, p.open
			}
			if err := add(e); err != nil {
				return err
			}
		}
	}
	return nil
}
