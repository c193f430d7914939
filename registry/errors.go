package registry

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"

	"oras.land/oras-go/v2/registry/remote/auth"
	"oras.land/oras-go/v2/registry/remote/errcode"
)

// statusError is an answer other than the one hoped for.
type statusError struct {
	status  int
	reasons errcode.Errors
}

// readStatus closes the response.
func readStatus(response *http.Response) statusError {
	const longestBody = 8 << 10
	defer response.Body.Close()
	var body struct{ Errors errcode.Errors }
	_ = json.NewDecoder(io.LimitReader(response.Body, longestBody)).Decode(&body) // a proxy answers in HTML
	return statusError{response.StatusCode, body.Errors}
}

func (e statusError) Error() string {
	text := fmt.Sprintf("the registry answers %d %s", e.status, http.StatusText(e.status))
	if len(e.reasons) > 0 && e.reasons[0].Message != "" {
		text += fmt.Sprintf(" (%.200s)", e.reasons[0].Message)
	}
	return text
}

// connectionError sorts a failure to get any answer. A registry that cannot be reached is worth
// waiting for only if it has answered before.
func connectionError(err error, answered bool) error {
	operation, _ := errors.AsType[*net.OpError](err)
	switch {
	case errors.As(err, new(tls.RecordHeaderError)):
		return errors.New("the registry does not speak HTTPS; Options.PlainHTTP allows HTTP")
	case errors.As(err, new(x509.UnknownAuthorityError)):
		return fmt.Errorf("%w; Options.CertDir names a directory with your authority's *.crt", err)
	case errors.As(err, new(*tls.CertificateVerificationError)):
		return err
	case operation == nil:
	case operation.Op == "remote error": // a TLS alert, as for a missing client certificate
		return err
	case !answered && (operation.Op == "dial" || operation.Op == "proxyconnect"):
		return err
	}
	return cut(err)
}

// explain says what a final failure means. It drops URLs, whose queries may hold signatures.
func (r *Repository) explain(err error) error {
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		err = withURL.Err
	}
	if response, ok := errors.AsType[*errcode.ErrorResponse](err); ok {
		err = statusError{response.StatusCode, response.Errors}
	}
	if errors.Is(err, auth.ErrBasicCredentialNotFound) {
		err = statusError{status: http.StatusUnauthorized}
	}
	answer, _ := errors.AsType[statusError](err)
	isRefusal := answer.status == http.StatusUnauthorized || answer.status == http.StatusForbidden
	switch file := r.login.origin(); {
	case isRefusal && file == "":
		return fmt.Errorf("%w, and no credentials for %s were found; %s", err, r.remote.Reference.Registry, loginAdvice)
	case isRefusal:
		return fmt.Errorf("%w to the credentials from %s", err, file)
	case answer.status == http.StatusNotFound:
		return fmt.Errorf("not found: %w", err)
	case answer.status == http.StatusBadRequest && answer.reasons == nil && r.options.PlainHTTP:
		return fmt.Errorf("%w; if it speaks HTTPS, leave out Options.PlainHTTP", err)
	}
	return err
}
