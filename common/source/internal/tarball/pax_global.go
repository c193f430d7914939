package tarball

import (
	"fmt"

	"github.com/mkimg/mkimg/common/source/internal/load"
)

// readGlobalPax reads the records that hold for all later members. POSIX would add them to those of
// earlier global headers. GNU tar puts them in their place, and bsdtar ignores them all.
func (r *Reader) readGlobalPax() error {
	body, err := r.appendBody(nil, maxPaxSize, "a global pax header")
	if err != nil {
		return err
	}
	var kept []byte
	keys := make(map[string]bool)
	for records := load.View(body); records != ""; {
		key, _, rest, err := cutRecord(records)
		if err != nil {
			return err
		}
		if key != "" && key != "comment" { // git archive's, which would cost time at every member
			kept, keys[key] = append(kept, records[:len(records)-len(rest)]...), true
		}
		records = rest
	}
	if len(kept) > maxGlobalPaxSize {
		return fmt.Errorf("global pax records of %d bytes are past the limit of %d", len(kept), maxGlobalPaxSize)
	}
	for key := range r.globalKeys {
		r.lostGlobal = r.lostGlobal || !keys[key]
	}
	r.globalPax, r.globalKeys = kept, keys
	return nil
}
