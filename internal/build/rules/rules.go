package rules

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/accounts"
	"github.com/mkimg/mkimg/xattr/selinux"
)

// Owner is a user and a group, by number.
type Owner struct{ UID, GID uint32 }

// Config holds the build options of the same names.
type Config struct {
	Exclude              []string
	ExcludeFunc          func(path string) bool
	ExcludeXattrs        []string
	ExcludeXattrFunc     func(name string) bool
	NoXattrs             bool
	Owner                *Owner
	User, Group          string
	Manifest             string
	ManifestText         string
	Setcap               []string
	PlainCapabilities    bool
	MarkWhiteouts        bool
	FileContexts         string
	MountPoint           string
	Mtime, ClampTime     *time.Time
	FSConfig, ProductOut string
	NoHardlinks          bool
	Edit                 func(*tree.Tree, tree.Store) error
}

// ErrInvalid matches an error in a Config's own values, as opposed to the files that it names.
var ErrInvalid = errors.New("invalid rule")

type invalidError struct{ error }

func (invalidError) Is(target error) bool { return target == ErrInvalid }

func invalidf(format string, args ...any) error { return invalidError{fmt.Errorf(format, args...)} }

// Rules are the checked rules of one build.
type Rules struct {
	config       Config
	paths        *pathFilter
	xattrs       *xattrFilter
	android      androidRule
	manifests    []*manifest
	capabilities []capabilityRule
	contexts     *selinux.Contexts // nil without labels, and until the source's own policy is read
}

// autoContexts is the value of FileContexts that takes the policy from the source.
const autoContexts = "auto"

// New checks config and reads the files that it names.
func New(config Config) (_ *Rules, err error) {
	switch {
	case config.NoXattrs && config.FileContexts != "":
		return nil, invalidf("Options.NoXattrs would drop the labels of Options.FileContexts")
	case config.NoXattrs && len(config.Setcap) > 0:
		return nil, invalidf("Options.NoXattrs would drop the capabilities of Options.Setcap")
	case config.MountPoint != "" && config.FileContexts+config.FSConfig+config.ProductOut == "":
		return nil, invalidf("Options.MountPoint has no effect without Options.FileContexts, Options.FSConfig or Options.ProductOut")
	}
	r := &Rules{config: config}
	r.config.MountPoint = path.Join("/", config.MountPoint)
	if r.paths, err = newPathFilter(config.Exclude, config.ExcludeFunc); err != nil {
		return nil, err
	}
	if r.xattrs, err = newXattrFilter(config.ExcludeXattrs, config.ExcludeXattrFunc); err != nil {
		return nil, err
	}
	if r.capabilities, err = parseCapabilityRules(config.Setcap); err != nil {
		return nil, err
	}
	if r.android, err = readAndroid(config.FSConfig, config.ProductOut); err != nil {
		return nil, err
	}
	if r.manifests, err = readManifests(config.Manifest, config.ManifestText); err != nil {
		return nil, err
	}
	if config.FileContexts != "" && config.FileContexts != autoContexts {
		if r.contexts, err = selinux.Open(config.FileContexts); err != nil {
			return nil, err
		}
	}
	return r, nil
}

// ExcludeFunc returns the test of whether a path such as "/etc/passwd", or a directory above it, is
// left out. It is nil if no path is.
func (r *Rules) ExcludeFunc() func(path string) bool {
	if r.paths.isEmpty() {
		return nil
	}
	return r.paths.excludes
}

// KeepFunc returns the test of whether Apply may read the file at a path, so that a pipe need not
// be kept whole. It is nil if Apply reads none.
func (r *Rules) KeepFunc() func(path string) bool {
	policy, names := r.config.FileContexts == autoContexts, slices.ContainsFunc(r.manifests, (*manifest).needsAccounts)
	names = names || r.config.User != "" || r.config.Group != ""
	if !policy && !names {
		return nil
	}
	// These go by the last names alone, since a symlink may lead to the file.
	return func(name string) bool {
		base := path.Base(name)
		return policy && (strings.HasPrefix(base, "file_contexts") || strings.HasPrefix(base, "config") && strings.Contains(name, "selinux")) ||
			names && accounts.MayBeFile(base)
	}
}

// Apply changes t, which must be frozen afterwards. The data of files that a manifest adds goes to
// store. kept holds the data of the files that KeepFunc picked.
func (r *Rules) Apply(ctx context.Context, t *tree.Tree, store tree.Store, kept map[tree.DataID]tree.Content) error {
	files := &treeFiles{tree: t, kept: kept}
	known := accounts.DB{Open: files.open}
	setOwner, err := r.ownerSetter(&known)
	if err != nil {
		return err
	}
	r.paths.prune(t)
	r.freeze(t)
	for _, n := range t.Inodes {
		r.xattrs.strip(t, n)
		setOwner(n)
	}
	if err := r.applyAndroid(t); err != nil {
		return err
	}

	edit := editor{rules: r, tree: t, store: store, accounts: known, giveOwner: setOwner, labelled: make(map[*tree.Inode]bool)}
	for _, m := range r.manifests {
		if err := edit.apply(ctx, m); err != nil {
			return err
		}
	}
	if err := setCapabilities(t, r.capabilities); err != nil {
		return err
	}
	if err := r.label(ctx, t, files, edit.labelled); err != nil {
		return err
	}

	r.freeze(t) // a manifest can add hard links
	for _, n := range t.Inodes {
		if r.config.NoXattrs {
			dropXattrs(t, n, isNoLayerMark)
		}
		if r.config.MarkWhiteouts {
			markWhiteouts(t, n)
		}
		checkCapabilities(t, n, r.config.PlainCapabilities)
		r.setTime(n)
	}
	r.paths.reportUnused(t)
	r.xattrs.reportUnused(t)
	if r.config.Edit != nil {
		return r.config.Edit(t, store)
	}
	return nil
}

func (r *Rules) freeze(t *tree.Tree) {
	t.Freeze()
	if r.config.NoHardlinks {
		partHardLinks(t)
	}
}

func (r *Rules) setTime(n *tree.Inode) {
	if r.config.Mtime != nil {
		n.Mtime = treeTime(*r.config.Mtime)
	} else if r.config.ClampTime != nil {
		limit := treeTime(*r.config.ClampTime)
		if n.Mtime.Sec > limit.Sec || n.Mtime.Sec == limit.Sec && n.Mtime.Nsec > limit.Nsec {
			n.Mtime = limit
		}
	}
}

func treeTime(t time.Time) tree.Time { return tree.Time{Sec: t.Unix(), Nsec: uint32(t.Nanosecond())} }

// warnUnused reports one rule, which has no path to name.
func warnUnused(t *tree.Tree, flag, value, missing string) {
	t.Warn(fmt.Sprintf("%s %q matches no %s", flag, value, missing), func() string { return "" })
}
