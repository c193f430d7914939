package main

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/internal/base/display"
)

// progressBar keeps one line of a terminal up to date. A failure to draw is no reason to stop.
type progressBar struct {
	out   io.Writer
	drawn time.Time
}

const eraseLine = "\r\x1b[K"

func (b *progressBar) update(p mkimg.Progress) {
	const width, interval = 30, 100 * time.Millisecond
	if time.Since(b.drawn) < interval || p.Total <= 0 {
		return
	}
	b.drawn = time.Now()
	if p.Growing { // a share of what was found so far would always be near the end
		_, _ = fmt.Fprintf(b.out, "%s%s so far", eraseLine, display.Size(p.Bytes))
		return
	}
	done := int(width * min(float64(p.Bytes)/float64(p.Total), 1))
	_, _ = fmt.Fprintf(b.out, "%s[%-*s] %s of %s", eraseLine, width, strings.Repeat("#", done), display.Size(p.Bytes), display.Size(p.Total))
}

func (b *progressBar) clear() { _, _ = io.WriteString(b.out, eraseLine) }
