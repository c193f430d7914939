package main

import (
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/mkimg/mkimg/test/imagetest"
)

func TestBenchThroughTheKernel(t *testing.T) {
	imagetest.RequireKernel(t)
	imagetest.Tool(t, "setpriv")
	testscript.Run(t, testscript.Params{
		Files:               []string{"testdata/kernel/bench.txtar"},
		RequireExplicitExec: true,
		Cmds:                map[string]func(*testscript.TestScript, bool, []string){"status": expectStatus},
	})
}
