package cflag

import (
	"testing"
	"time"
)

func TestParseDate(t *testing.T) {
	const now, day = 1_700_000_000, 86400 // 2023-11-14 22:13:20 UTC
	for text, want := range map[string]int64{
		"5": 5, "@5": 5, "now": now, "Yesterday": now - day, "last week": now - 7*day, "3 hours ago": now - 3*3600,
		"next month": now + 30*day, "2001-02-03": 981158400 - 3600, "2001-02-03T04:05:06Z": 981173106,
		"2001-02-03 04:05 +0200": 981165900, "Wed Feb 15 21:02:39 GMT 2023": 1676494959, "Sat Feb  3 04:05:06 CET 2001": 981169506,
		"2001-02-03 04:05 PST": -1, "soon": -1, "": -1,
	} {
		got, err := ParseDate(text, time.Unix(now, 0).In(time.FixedZone("CET", 3600)))
		if (err != nil) != (want < 0) || err == nil && got.Unix() != want {
			t.Errorf("%q: got %v, %v, want %d", text, got, err, want)
		}
	}
}
