package bench

import (
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sys/unix"
)

// The workloads through the kernel start in the mount's root, and make bare system calls.

func (s *subject) inMount(workload Workload) func(context.Context) (pass, error) {
	return map[Workload]func(context.Context) (pass, error){Walk: s.walkMount, Lookups: s.lookUpInMount, Reads: s.readMount}[workload]
}

// coldAndWarm enters a fresh mount and times work twice. counters may return nil.
func coldAndWarm(ctx context.Context, dir string, work func(context.Context) (pass, error), counters func() *DeviceCounters) (passes [2]pass, err error) {
	err = pathError("chdir", dir, unix.Chdir(dir))
	for i := 0; i < len(passes) && err == nil; i++ {
		before, start := counters(), time.Now()
		passes[i], err = work(ctx)
		passes[i].elapsed = time.Since(start)
		if after := counters(); before != nil && after != nil {
			passes[i].Device = &DeviceCounters{after.Reads - before.Reads, after.BytesRead - before.BytesRead}
		}
	}
	return passes, err
}

// mountWalker visits entries in the order of ls -lR: all of a directory, then its subdirectories.
type mountWalker struct {
	ctx    context.Context
	buffer []byte // for a batch of entries, or an xattr's value
	pass
}

func (s *subject) walkMount(ctx context.Context) (pass, error) {
	w := mountWalker{ctx: ctx, buffer: make([]byte, 64<<10)}
	_, err := w.examine(".")
	if err == nil {
		err = w.walk()
	}
	if err == nil && w.operations != s.Entries {
		err = fmt.Errorf("the kernel lists %d entries, and the library %d", w.operations, s.Entries)
	}
	return w.pass, err
}

func (w *mountWalker) walk() error {
	names, err := w.list()
	if err != nil {
		return err
	}
	subdirectories := names[:0]
	for _, name := range names {
		if isDir, err := w.examine(name); err != nil {
			return err
		} else if isDir {
			subdirectories = append(subdirectories, name)
		}
	}
	for _, name := range subdirectories {
		if err := unix.Chdir(name); err != nil {
			return pathError("chdir", name, err)
		}
		if err := w.walk(); err != nil {
			return err
		}
		if err := unix.Chdir(".."); err != nil {
			return pathError("chdir", name+"/..", err)
		}
	}
	return nil
}

func (w *mountWalker) list() (names []string, err error) {
	dir, err := unix.Open(".", unix.O_RDONLY|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, pathError("open", ".", err)
	}
	defer func() { err = errors.Join(err, unix.Close(dir)) }()
	for {
		n, err := unix.Getdents(dir, w.buffer)
		if err != nil || n == 0 {
			return names, pathError("getdents", ".", err)
		}
		_, _, names = unix.ParseDirent(w.buffer[:n], -1, names)
	}
}

func (w *mountWalker) examine(name string) (isDir bool, err error) {
	var stat unix.Stat_t
	if err := unix.Lstat(name, &stat); err != nil {
		return false, pathError("lstat", name, err)
	}
	// The kernel allocates and clears as much as it is offered, so start small, as ls does.
	const usualValue = 255
	for _, attribute := range walkXattrs {
		_, err := unix.Lgetxattr(name, attribute, w.buffer[:usualValue])
		if errors.Is(err, unix.ERANGE) {
			_, err = unix.Lgetxattr(name, attribute, w.buffer)
		}
		if err == nil {
			w.XattrsFound++
		} else if !errors.Is(err, unix.ENODATA) && !errors.Is(err, unix.EOPNOTSUPP) {
			return false, pathError("getxattr "+attribute, name, err)
		}
	}
	w.operations++
	return stat.Mode&unix.S_IFMT == unix.S_IFDIR, w.ctx.Err()
}

func (s *subject) lookUpInMount(ctx context.Context) (pass, error) {
	var stat unix.Stat_t
	return each(ctx, s.paths, func(path string) error { return pathError("lstat", path, unix.Lstat(path, &stat)) })
}

func (s *subject) readMount(ctx context.Context) (pass, error) {
	buffer := make([]byte, readSize)
	return each(ctx, s.reads, func(r read) error {
		file, err := unix.Open(r.path, unix.O_RDONLY|unix.O_NOFOLLOW|unix.O_CLOEXEC|unix.O_LARGEFILE, 0)
		if err != nil {
			return pathError("open", r.path, err)
		}
		_, err = unix.Pread(file, buffer, r.offset)
		return pathError("read", r.path, errors.Join(err, unix.Close(file)))
	})
}
