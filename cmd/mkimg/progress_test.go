package main

import (
	"strings"
	"testing"

	"github.com/mkimg/mkimg"
)

func TestNoBarWhileTheTotalGrows(t *testing.T) {
	var out strings.Builder
	bar := progressBar{out: &out}
	bar.update(mkimg.Progress{Bytes: 1 << 20, Total: 3 << 20, Growing: true})
	if want := eraseLine + "1.0 MiB so far"; out.String() != want {
		t.Errorf("got %q", &out)
	}
}

func TestProgressBar(t *testing.T) {
	var out strings.Builder
	bar := progressBar{out: &out}
	bar.update(mkimg.Progress{Bytes: 1 << 20, Total: 3 << 20})
	bar.clear()
	if want := eraseLine + "[##########                    ] 1.0 MiB of 3.0 MiB" + eraseLine; out.String() != want {
		t.Errorf("got %q", &out)
	}
}
