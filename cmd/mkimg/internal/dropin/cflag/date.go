package cflag

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// ParseDate reads seconds since 1970, or the usual forms of date -d: "@N", "2024-01-31 12:00",
// what date itself prints, "now", "yesterday", "last week" and "3 days ago".
func ParseDate(text string, now time.Time) (*time.Time, error) {
	if moment, err := ParseSeconds(strings.TrimPrefix(text, "@")); err == nil {
		return moment, nil
	}
	text = strings.Join(strings.Fields(text), " ")
	if moment, ok := relativeDate(strings.ToLower(text), now); ok {
		return &moment, nil
	}
	for _, layout := range dateLayouts {
		moment, err := time.ParseInLocation(layout, text, now.Location())
		if err == nil && hasKnownZone(moment, now.Location()) {
			return &moment, nil
		}
	}
	return nil, fmt.Errorf(`%q is not a number of seconds since 1970, or a date such as "2024-01-31 12:00 UTC"`, text)
}

var dateLayouts = func() (layouts []string) {
	for _, zone := range []string{"", "Z07:00", " Z07:00", "Z0700", " Z0700", " MST"} {
		for _, clock := range []string{"", " 15:04", " 15:04:05", "T15:04", "T15:04:05"} {
			for _, day := range []string{"2006-01-02", "2 Jan 2006", "Jan 2 2006", "Mon, 2 Jan 2006"} {
				layouts = append(layouts, day+clock+zone)
			}
		}
		layouts = append(layouts, "Mon Jan 2 15:04:05"+zone+" 2006")
	}
	return layouts
}()

// hasKnownZone is false for a name such as PST on a machine elsewhere, which Go takes for UTC.
func hasKnownZone(moment time.Time, local *time.Location) bool {
	name, _ := moment.Zone()
	return name == "" || name == "UTC" || name == "GMT" || moment.Location() == local
}

var relative = regexp.MustCompile(`^(last|next|[-+]?\d{1,9}) (second|minute|hour|day|week|month|year)s?( ago)?$`)

func relativeDate(text string, now time.Time) (_ time.Time, ok bool) {
	if days, ok := map[string]int{"now": 0, "today": 0, "yesterday": -1, "tomorrow": 1}[text]; ok {
		return now.AddDate(0, 0, days), true
	}
	match := relative.FindStringSubmatch(text)
	if match == nil {
		return now, false
	}
	count, err := strconv.Atoi(match[1])
	if err != nil {
		count = map[string]int{"last": -1, "next": 1}[match[1]]
	}
	if match[3] != "" {
		count = -count
	}
	switch unit := match[2]; unit {
	case "year":
		return now.AddDate(count, 0, 0), true
	case "month":
		return now.AddDate(0, count, 0), true
	case "week", "day":
		return now.AddDate(0, 0, count*map[string]int{"week": 7, "day": 1}[unit]), true
	default:
		seconds := map[string]int64{"hour": 3600, "minute": 60, "second": 1}[unit]
		return time.Unix(now.Unix()+int64(count)*seconds, 0), true
	}
}
