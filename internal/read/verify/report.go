package verify

import (
	"errors"
	"io/fs"

	"github.com/mkimg/mkimg/internal/base/tally"
)

// MaxFindings is how many problems, and how many kinds of warning, a Report lists.
const MaxFindings = 100

// Report is the outcome of a check.
type Report struct {
	Format  string `json:"format"`
	Entries int64  `json:"entries"` // paths, with the root
	Inodes  int64  `json:"inodes"`
	Blocks  int64  `json:"blocks"`  // compressed ones, each decoded once
	Filters int64  `json:"filters"` // stored words, each recomputed

	ProblemCount int64     `json:"problem_count"`
	Problems     []Finding `json:"problems"`
	// Warnings are about what is valid but may surprise.
	Warnings []Warning `json:"warnings"`
	kinds    tally.Kinds[Warning]
}

// Finding is one thing that a check found.
type Finding struct {
	Path    string `json:"path"` // "" for the image as a whole
	Message string `json:"message"`
}

// String returns the finding as one line.
func (f Finding) String() string {
	if f.Path == "" {
		return f.Message
	}
	return f.Path + ": " + f.Message
}

// Warning is the first finding with its message.
type Warning struct {
	Finding
	Count int64 `json:"count"`
}

func (r *Report) problem(path string, err error) {
	r.ProblemCount++
	if len(r.Problems) == MaxFindings {
		return
	}
	if withPath, ok := errors.AsType[*fs.PathError](err); ok && withPath.Path == path {
		err = withPath.Err
	}
	r.Problems = append(r.Problems, Finding{path, err.Error()})
}

func (r *Report) warn(path, message string) {
	if !r.kinds.Fits(message, MaxFindings) {
		return
	}
	warning, isNew := r.kinds.Of(message)
	if isNew {
		warning.Finding = Finding{path, message}
	}
	warning.Count++
	r.Warnings = r.kinds.Records()
}
