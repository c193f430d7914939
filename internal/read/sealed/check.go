package sealed

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/common/layout"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/verity"
	"github.com/mkimg/mkimg/internal/expansion"
)

// BadBlock is the first block of an image that fails its tree.
type BadBlock struct {
	Block  int64 `json:"block"`
	Offset int64 `json:"offset"`
	// Count is how many blocks fail in all.
	Count int64 `json:"count"`
	// Regions are the kinds of bytes in it, by the names that inspect uses.
	Regions []string `json:"regions"`
	// Files are the first of the FileCount paths whose data depends on it.
	Files     []string `json:"files"`
	FileCount int      `json:"file_count"`
}

const mostFiles, mostFilesShown = 1000, 10

func (b *BadBlock) Error() string {
	text := fmt.Sprintf("block %d, at byte %d, does not match the hash tree", b.Block, b.Offset)
	if b.Count > 1 {
		text += fmt.Sprintf(", nor do %d later ones", b.Count-1)
	}
	if len(b.Regions) > 0 {
		text += "; it holds " + strings.Join(b.Regions, ", ")
	}
	if b.FileCount > 0 {
		text += ", with bytes of " + strings.Join(b.Files[:min(len(b.Files), mostFilesShown)], ", ")
	}
	if b.FileCount > mostFilesShown {
		text += fmt.Sprintf(" and %d more", b.FileCount-mostFilesShown)
	}
	return text
}

// Check returns nil if root vouches for every byte of the image. For damaged data it returns a *BadBlock.
func (s *Seal) Check(ctx context.Context, root []byte, jobs int) error {
	if s.tree.DataSize() > s.data.size {
		return fmt.Errorf("the tree in %s is for %d bytes, and the image has %d: it is cut short, or the tree is another's",
			s.hashes.Name(), s.tree.DataSize(), s.data.size)
	}
	damage, err := s.tree.Check(ctx, s.data, s.hashes, root, jobs)
	switch {
	case err != nil:
		return err
	case damage == nil:
		return s.checkRest(ctx)
	case damage.InTree:
		return fmt.Errorf("the hash tree itself is damaged: block %d of %s, at byte %d", damage.Block, s.hashes.Name(), damage.Offset())
	}
	return s.explain(ctx, damage)
}

// checkRest finds bytes that no digest covers. Zeros are harmless, and a partition may hold anything
// past its image.
func (s *Seal) checkRest(ctx context.Context) error {
	if !s.data.isRegular {
		return nil
	}
	start := s.tree.DataSize()
	if s.hashes == s.data {
		start = s.tree.End()
	}
	buffer := make([]byte, 64<<10)
	for at := start; at < s.data.size && ctx.Err() == nil; at += int64(len(buffer)) {
		n, err := s.data.ReadAt(buffer, at)
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if bytes.Count(buffer[:n], []byte{0}) != n {
			return fmt.Errorf("the file's last %d bytes are outside the hash tree", s.data.size-start)
		}
	}
	return context.Cause(ctx)
}

// explain does what it can with an image that is known to be damaged.
func (s *Seal) explain(ctx context.Context, damage *verity.Damage) *BadBlock {
	bad := &BadBlock{Block: damage.Block, Offset: damage.Offset(), Count: damage.Count, Regions: []string{}, Files: []string{}}
	img := s.subject.Image
	if img == nil {
		return bad
	}
	block := layout.Span{Offset: bad.Offset - s.subject.Offset, Length: damage.Size}
	if m := spansOf(ctx, img); m != nil {
		for _, span := range m.Spans {
			if name := span.Kind.String(); overlap(span, block) && !slices.Contains(bad.Regions, name) {
				bad.Regions = append(bad.Regions, name)
			}
		}
	}
	budget := expansion.NewBudget(img, 0)
	for step, err := range img.Root().Walk("/") {
		if ctx.Err() != nil || budget.Exhausted() {
			break
		}
		if err != nil || step.Node.Mode.Type() != tree.Regular || !uses(budget, step.Node, block) {
			continue
		}
		bad.FileCount++
		if len(bad.Files) < mostFiles {
			bad.Files = append(bad.Files, step.Path)
		}
	}
	return bad
}

// uses counts a compressed block whole, since it is read whole.
func uses(budget *expansion.Budget, n *lookup.Node, block layout.Span) (found bool) {
	_ = budget.Extents(n, func(e lookup.Extent) { // damage may end the list early
		switch e.Kind {
		case lookup.Raw:
			found = found || overlap(block, layout.Span{Offset: e.Start, Length: e.Length})
		case lookup.Encoded:
			found = found || overlap(block, layout.Span{Offset: e.Block.Offset, Length: int64(e.Block.Stored)})
		}
	})
	return found
}

func overlap(a, b layout.Span) bool { return a.Offset < b.End() && b.Offset < a.End() }
