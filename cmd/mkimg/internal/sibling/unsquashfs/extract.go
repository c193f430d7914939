package unsquashfs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"runtime"
	"strings"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/sibling"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/posixre"
	"github.com/mkimg/mkimg/internal/read/extract"
)

// restoring says how files are extracted, and what is said about it.
type restoring struct {
	force                   bool
	noXattrs, userXattrs    bool
	xattrsIn, xattrsOut     *posixre.Regexp
	strict, noExitCode      bool
	info, quiet, percentage bool
}

func (j *job) extract(ctx context.Context) error {
	plan, err := extract.NewPlan(ctx, j.image, extract.Options{Wanted: j.wants, Stubs: true})
	if err != nil {
		return err
	}
	if err := plan.CheckSpares(j.dest, j.path); err != nil {
		return err
	}
	plan.Style = j.style()
	if j.allTime != nil {
		plan.Style.Time = &tree.Time{Sec: j.allTime.Unix()}
	}
	workers := cmp.Or(j.open.Workers, runtime.GOMAXPROCS(0))
	counts, err := j.announce(ctx, workers)
	if err != nil {
		return err
	}
	result, err := plan.WriteDirectory(ctx, j.dest, workers)
	if errors.Is(err, fs.ErrExist) && !j.force {
		return fmt.Errorf("%w; -f replaces it", err)
	}
	if err != nil {
		return err
	}
	for _, warning := range result.Warnings {
		counts.takeBack(&warning)
		j.env.Warn(warning.String())
	}
	return cmp.Or(j.sumUp(counts), j.finish(result.Losses()))
}

func (r *restoring) keepsXattr(name string) bool {
	return !r.noXattrs && (!r.userXattrs || strings.HasPrefix(name, "user.")) &&
		(r.xattrsIn == nil || r.xattrsIn.MatchString(name)) && (r.xattrsOut == nil || !r.xattrsOut.MatchString(name))
}

func (r *restoring) style() extract.Style {
	style := extract.Style{Existing: extract.Refuse, Xattr: r.keepsXattr}
	if r.force {
		style.Existing = extract.Replace
	}
	if !sibling.IsRoot() {
		umask := sibling.Umask()
		style.NoOwners, style.Mode = true, func(mode tree.Mode) tree.Mode { return r.userMode(mode, umask) }
	}
	return style
}

// userMode is the mode that the C tool leaves when it is not root. It sets that of a regular file
// only for -force or a sticky bit, so otherwise the umask counts.
func (r *restoring) userMode(mode, umask tree.Mode) tree.Mode {
	const setuidAndSetgid, sticky = 0o6000, 0o1000
	if mode.Type() == tree.Regular && !r.force && mode&sticky == 0 {
		mode &^= umask
	}
	return mode &^ setuidAndSetgid
}
