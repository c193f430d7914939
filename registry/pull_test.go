package registry

import (
	"encoding/base64"
	"fmt"
	"maps"
	"net/http"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/opencontainers/go-digest"
	spec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/test/ocitest"
)

func TestPullByTagOrDigest(t *testing.T) {
	f := newFixture(t)
	app := ocitest.Serve(t, f) + "/team/app"
	var bytes, total int64
	must(t, f.pull(t, Prefix+app+":v1", Options{PlainHTTP: true, Progress: func(b, t int64) { bytes, total = b, t }}))
	layers := f.manifest.Layers
	equal(t, [2]int64{bytes, total}, [2]int64{total, layers[0].Size + layers[1].Size + layers[2].Size})
	equal(t, [2]int{f.Count("GET", "/manifests/"), f.Count("GET", "/blobs/")}, [2]int{1, 4})

	must(t, f.pull(t, app+"@"+f.top.Digest.String(), plain))
	must(t, f.pull(t, app+":ignored@"+f.top.Digest.String(), plain))
	must(t, f.pullWith(t, app, plain, mkimg.SourceOptions{Tag: "v1"}))
	wantError(t, f.pull(t, app, plain), app+":latest", "not found", "404", "manifest unknown")
	wantError(t, f.pull(t, app+":v1", Options{}), "Options.PlainHTTP")
}

func TestOnlyThePickedPlatformIsFetched(t *testing.T) {
	f := newFixture(t)
	other := f.Blobs.Image("linux/arm64", ocitest.Layer("arm"))
	f.Tags["both"] = f.Blobs.Index(other, f.top).Digest
	both := ocitest.Serve(t, f) + "/app:both"
	must(t, f.pullWith(t, both, plain, mkimg.SourceOptions{Platform: "linux/amd64"}))
	wantError(t, f.pull(t, both, plain), `Options.Platform: "linux/amd64", "linux/arm64"`)
	wantError(t, f.pullWith(t, both, plain, mkimg.SourceOptions{Platform: "linux/riscv64"}), "no image is for the platform linux/riscv64", "linux/arm64")
	equal(t, f.Count("GET", other.Digest.String()), 0)
}

func TestLayersDownloadSideBySide(t *testing.T) {
	f := newFixture(t)
	var arrived sync.WaitGroup
	arrived.Add(len(f.manifest.Layers))
	host := f.behind(t, func(_ http.ResponseWriter, r *http.Request) bool {
		if slices.ContainsFunc(f.manifest.Layers, func(d spec.Descriptor) bool { return strings.HasSuffix(r.URL.Path, d.Digest.String()) }) {
			arrived.Done()
			arrived.Wait() // none is served before all were asked for
		}
		return false
	})
	must(t, f.pull(t, host+"/app:v1", plain))
}

func TestEveryDownloadIsChecked(t *testing.T) {
	f := newFixture(t)
	host := ocitest.Serve(t, f)
	for id, data := range maps.Clone(f.Blobs) {
		flipped := slices.Clone(data)
		flipped[len(data)/2] ^= 1
		for _, damaged := range [][]byte{flipped, data[:len(data)-1], append(slices.Clone(data), ' ')} {
			f.Change(func() { f.Blobs[id] = damaged })
			wantError(t, f.pull(t, host+"/app:v1", plain), id.String(), "digest")
		}
		f.Change(func() { f.Blobs[id] = data })
	}
	// A registry cannot pass off another image, with its true digest, as the one asked for.
	f.Change(func() { f.Tags[f.top.Digest.String()] = f.Blobs.Image("linux/amd64").Digest })
	wantError(t, f.pull(t, host+"/app@"+f.top.Digest.String(), plain), "should be "+f.top.Digest.String())
}

func TestForeignLayersAreNotFetched(t *testing.T) {
	f, elsewhere := newFixture(t), ocitest.NewRegistry()
	address := "http://" + ocitest.Serve(t, elsewhere) + "/layer"
	f.manifest.Layers[0].URLs = []string{address}
	f.Tags["v1"] = f.Blobs.Add(spec.MediaTypeImageManifest, ocitest.JSON(f.manifest)).Digest
	wantError(t, f.pull(t, ocitest.Serve(t, f)+"/app:v1", plain), "layer 1", "foreign", address)
	equal(t, elsewhere.Count("GET", ""), 0)
}

func TestEndlessAnswersEnd(t *testing.T) {
	f := newFixture(t)
	for want, isTarget := range map[string]func(*http.Request) bool{
		"past the limit":        func(r *http.Request) bool { return strings.HasSuffix(r.URL.Path, "/v1") },
		"its digest is that of": f.asksForBase,
	} {
		host := f.behind(t, func(w http.ResponseWriter, r *http.Request) bool {
			for err := error(nil); isTarget(r) && err == nil; {
				_, err = w.Write(make([]byte, 1<<16))
			}
			return isTarget(r)
		})
		wantError(t, f.pull(t, host+"/app:v1", plain), want)
	}
	circle := f.behind(t, func(w http.ResponseWriter, r *http.Request) bool {
		http.Redirect(w, r, r.URL.Path, http.StatusFound)
		return true
	})
	wantError(t, f.pull(t, circle+"/app:v1", plain), "redirects than the limit")
}

func TestReferences(t *testing.T) {
	for text, want := range map[string]string{
		"localhost/app": "localhost/app:latest", "docker://127.0.0.1:5000/a/b:1.0": "127.0.0.1:5000/a/b:1.0", "[::1]:5000/a": "[::1]:5000/a:latest",
		"debian:stable": "names no registry", "team/app": "names no registry", "": "names no registry",
		"localhost/App": "invalid repository", "localhost/app@sha256:1": "invalid digest", "me:secret@localhost/app": "no user or password",
	} {
		r, err := Open(text, Options{})
		if err == nil {
			equal(t, r.String(), want)
			continue
		}
		wantError(t, err, want)
		equal(t, strings.Contains(err.Error(), "secret"), false)
	}
}

func FuzzReference(f *testing.F) {
	f.Add("localhost:5000/team/app:1.0")
	f.Add("localhost/app@sha256:" + strings.Repeat("0", 64))
	f.Fuzz(func(t *testing.T, text string) {
		if ref, err := parseReference(text); err == nil {
			again, err := parseReference(ref.String())
			must(t, err)
			equal(t, again, ref)
		}
	})
}

// Every exported package but this one is for programs that only build or read.
func TestOnlyThisPackageLinksAnHTTPClient(t *testing.T) {
	const module = "github.com/mkimg/mkimg"
	out, err := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .Deps " "}}`, module+"/...").Output()
	must(t, err)
	var linking []string
	for line := range strings.Lines(string(out)) {
		words := strings.Fields(line)
		name := strings.TrimPrefix(words[0], module)
		isLibrary := !slices.ContainsFunc([]string{"/cmd/", "/test/", "/tools/"}, func(dir string) bool { return strings.HasPrefix(name, dir) })
		if isLibrary && (slices.Contains(words, "net/http") || slices.Contains(words, "crypto/tls")) {
			linking = append(linking, name)
		}
	}
	equal(t, strings.Join(linking, " "), "/registry")
}

// The digest of such a manifest leaves its signatures out.
func TestSignedSchema1(t *testing.T) {
	f := newFixture(t)
	var layers, history []string
	for _, layer := range slices.Backward(f.manifest.Layers) {
		layers, history = append(layers, fmt.Sprintf(`{"blobSum":%q}`, layer.Digest)), append(history, `{"v1Compatibility":"{}"}`)
	}
	body := fmt.Sprintf(`{"schemaVersion":1,"fsLayers":[%s],"history":[%s]`, strings.Join(layers, ","), strings.Join(history, ","))
	encode := base64.RawURLEncoding.EncodeToString
	protected := encode(fmt.Appendf(nil, `{"formatLength":%d,"formatTail":%q}`, len(body), encode([]byte("}"))))
	id := digest.FromString(body + "}")
	f.Tags["old"], f.Blobs[id] = id, fmt.Appendf(nil, `%s,"signatures":[{"protected":%q}]}`, body, protected)
	app := ocitest.Serve(t, f) + "/app"
	must(t, f.pull(t, app+":old", plain))

	// What follows the signed part must not count.
	f.Blobs[id] = fmt.Appendf(nil, `%s,"fsLayers":[],"signatures":[{"protected":%q}]}`, body, protected)
	must(t, f.pull(t, app+"@"+id.String(), plain))
}
