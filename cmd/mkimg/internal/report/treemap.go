package report

// treemapAspect is the width of the drawing over its height, in a wide window.
const treemapAspect = 2.4

// box is a rectangle in percent of the drawing's height.
type box struct{ x, y, width, height float64 }

// A tile is one directory of a treemap, placed in percent of the drawing's width and height.
type tile struct {
	Directory
	Left, Top, Width, Height float64
}

func drawTreemap(root *directory) []tile {
	if root.stored == 0 {
		return nil
	}
	return appendTiles(nil, []part{root.split("/", root.stored)}, box{0, 0, 100 * treemapAspect, 100})
}

// appendTiles cuts the parts into two runs of about equal size, and the box across its longer side.
// That keeps tiles near to square, and those of one directory together.
func appendTiles(tiles []tile, parts []part, b box) []tile {
	if len(parts) == 1 {
		if inner := parts[0].parts; len(inner) > 0 {
			return appendTiles(tiles, inner, b)
		}
		return append(tiles, tile{parts[0].Directory, b.x / treemapAspect, b.y, b.width / treemapAspect, b.height})
	}
	var total int64
	for _, p := range parts {
		total += p.StoredBytes
	}
	cut, before := 1, parts[0].StoredBytes
	for ; cut < len(parts)-1 && 2*before+parts[cut].StoredBytes < total; cut++ {
		before += parts[cut].StoredBytes
	}
	first, second := b, b
	// Labels want tiles that are wider than high.
	if share := ratio(before, total); b.width > 1.5*b.height {
		first.width *= share
		second.x, second.width = b.x+first.width, b.width-first.width
	} else {
		first.height *= share
		second.y, second.height = b.y+first.height, b.height-first.height
	}
	return appendTiles(appendTiles(tiles, parts[:cut], first), parts[cut:], second)
}
