// Package registry pulls container images from registries, and pushes them there. It is a package
// of its own so that a program which only builds or reads images links no HTTP client.
//
//	repository, err := registry.Open("registry.example/team/app:1.0", registry.Options{})
//	...
//	src := repository.Source(mkimg.SourceOptions{Platform: "linux/arm64"})
//	defer src.Close()
//	result, err := mkimg.Build(ctx, "app.erofs", mkimg.Options{}, src)
//
// Credentials and certificate authorities are found where Docker and Podman keep them, and
// HTTPS_PROXY, HTTP_PROXY and NO_PROXY are honoured. A request passes through, from the top:
//
//	retry.go       waits and tries again after a cut, a stall, 429 or 5xx
//	oras-go        answers a challenge for a password or a token; sends neither to another host
//	transport.go   ends a request on which nothing moves, and sorts failures by whether they may pass
//
// A Repository may be used from several goroutines.
package registry
