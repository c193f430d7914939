// Package report works out what inspect and compare show, and prints it as text or as a web page.
//
// A format's reader maps the image's bytes. All else comes from one walk through lookup, so both
// formats are measured alike. The structures are also the commands' JSON.
package report
