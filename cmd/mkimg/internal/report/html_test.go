package report

import (
	"bytes"
	"fmt"
	"html"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/layout"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/internal/base/display"
	"github.com/mkimg/mkimg/test/imagetest"
)

const hostile = "\"'><img src=x onerror=alert(1)>\x1b[31m\u202e\xff"

// hostileComparison has the name wherever an image or a command line can put one.
func hostileComparison(t *testing.T) (*Comparison, *File) {
	src := source.Entries(
		source.Entry{Path: "/" + hostile + "/f", Data: noise(9000), Xattrs: map[string]string{"user." + hostile: "1"}},
		source.Entry{Path: "/" + strings.Repeat("w", 255) + "/f", Data: noise(8000), Xattrs: map[string]string{"user." + strings.Repeat("w", 250): ""}},
		source.Entry{Path: "/link", Mode: os.ModeSymlink, Target: hostile})
	c := &Comparison{Source: hostile}
	var s Subject
	for _, options := range []mkimg.Options{{Label: "<img src=x>\x1b"}, {Format: mkimg.SquashFS}} {
		s = build(t, options, src)
		s.Name = hostile
		c.Layouts = append(c.Layouts, must(Measure(t.Context(), s)))
	}
	return c, must(InspectFile(t.Context(), s.Image, "/link"))
}

func TestHostileNamesStayText(t *testing.T) {
	c, file := hostileComparison(t)
	var text, pages bytes.Buffer
	must(0, c.WriteText(&text))
	must(0, c.Layouts[0].WriteText(&text))
	must(0, file.WriteText(&text))
	must(0, c.WriteHTML(&pages))
	must(0, c.Layouts[0].WriteHTML(&pages))
	for _, out := range []string{text.String(), html.UnescapeString(pages.String())} {
		if !strings.Contains(out, display.Escape(hostile)) || strings.ContainsAny(out, "\x1b\u202e") || !utf8.ValidString(out) {
			t.Errorf("the name is missing, or not escaped, in:\n%s", out)
		}
	}
	if found := regexp.MustCompile(`<img|<script|<link|href=|url\(|@import|ZgotmplZ`).FindString(pages.String()); found != "" {
		t.Errorf("a page holds %q", found)
	}
}

func TestTheMapIsToScale(t *testing.T) {
	spans := []layout.Span{{Length: 1000, Kind: layout.Inodes}, {Offset: 1000, Length: 7, Kind: layout.Padding}, {Offset: 1007, Length: 8993, Kind: layout.Data}}
	want := map[string]float64{"inodes": 0.1, "padding": 0.0007, "data": 0.8993}
	m := drawMap(spans, 0, 10000, 3)
	for _, s := range m.Shapes {
		area := 0
		for rectangle := range strings.SplitSeq(strings.TrimSuffix(s.Path, "z"), "z") {
			var x, y, width, height int
			must(fmt.Sscanf(rectangle, "M%d %dh%dv%d", &x, &y, &width, &height))
			area += width * height
		}
		if share := float64(area) / (3 * mapColumns * rowHeight); math.Abs(share-want[s.Name]) > 2e-5 {
			t.Errorf("%s covers %v of the map", s.Name, share)
		}
	}
	if len(m.Shapes) != len(want) {
		t.Errorf("the map has %d shapes", len(m.Shapes))
	}
}

// frames shows the page at three widths, the second in the dark, and reports on each once all have loaded.
const frames = `<!doctype html><body onload="document.body.textContent = [...document.querySelectorAll('iframe')].map(frame => {
	const page = frame.contentDocument, root = page.documentElement;
	page.querySelectorAll('details').forEach(d => d.open = true);
	const drawn = selector => [...page.querySelectorAll(selector)].some(e => e.getBoundingClientRect().width > 5);
	return ['fits', root.scrollWidth <= root.clientWidth, 'images', page.images.length,
		'drawn', ['.map path', '.bars i', '.treemap div', '.bits .used'].every(drawn),
		'bits', page.querySelector('.bits').children.length, 'name', page.body.textContent.includes('<img src=x onerror'),
		frame.contentWindow.getComputedStyle(page.body).backgroundColor].join(' ');
}).join('|')">
<iframe src=/page width=340 style=color-scheme:light></iframe>
<iframe src=/page width=700 style=color-scheme:dark></iframe>
<iframe src=/page width=1300 style=color-scheme:light></iframe>`

func TestThePageInABrowser(t *testing.T) {
	c, _ := hostileComparison(t)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/":
			must(fmt.Fprint(w, frames))
		case "/page":
			must(0, c.WriteHTML(w))
		case "/favicon.ico":
		default:
			t.Errorf("the page asks for %s", r.URL)
		}
	}))
	defer server.Close()
	flags := strings.Fields("--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync")
	if os.Geteuid() == 0 {
		flags = append(flags, "--no-sandbox") // or it does not start
	}
	out := string(imagetest.Run(t, "chromium", append(flags, "--user-data-dir="+t.TempDir(), "--dump-dom", server.URL)...))
	const light, dark = "rgb(245, 246, 248)", "rgb(16, 19, 25)"
	if want := fmt.Sprintf("%s %s|%[1]s %[3]s|%[1]s %[2]s", "fits true images 0 drawn true bits 32 name true", light, dark); !strings.Contains(out, want) {
		t.Errorf("want %q in:\n%s", want, out)
	}
}
