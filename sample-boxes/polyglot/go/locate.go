// Finds the route of each request that came from outside.
package main

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"path"
	"strings"
	"unicode/utf8"

	"astrakahn"
)

type Response struct {
	Status int    `json:"status"`
	Bytes  uint64 `json:"bytes"`
	Agent  string `json:"agent"`
}

type Request struct {
	IP     netip.Addr `json:"ip"`
	Target string     `json:"target"`
	Response
}

type Visit struct {
	Route string `json:"route"`
	Response
}

func locate(request Request) (*Visit, error) {
	// netip reads the empty string as no address, and no error.
	if !request.IP.IsValid() {
		return nil, errors.New("the ip is empty")
	}
	if request.IP.IsPrivate() || request.IP.IsLoopback() {
		return nil, nil
	}
	route, err := routeOf(request.Target)
	if err != nil {
		return nil, fmt.Errorf("bad target: %w", err)
	}
	return &Visit{route, request.Response}, nil
}

// routeOf makes /products/:id of /products/17/?ref=home.
func routeOf(target string) (string, error) {
	address, err := url.ParseRequestURI(target)
	if err != nil {
		return "", err
	}
	if address.Opaque != "" {
		return "", fmt.Errorf("%q has no path", target)
	}
	if !utf8.ValidString(address.Path) {
		return "", fmt.Errorf("%q is not UTF-8 once it is decoded", target)
	}
	segments := strings.Split(path.Clean(cmp.Or(address.Path, "/")), "/")
	for index, segment := range segments {
		if segment != "" && strings.Trim(segment, "0123456789") == "" {
			segments[index] = ":id"
		}
	}
	return strings.Join(segments, "/"), nil
}

func init() {
	astrakahn.Transductor("locate", locate,
		astrakahn.Help("Finds the route of a request, and drops one from a private address."),
		astrakahn.Passport(`<{ip: string, target: string, status: int, bytes: int, agent: string} | |
			{route: string, status: int, bytes: int, agent: string}>`))
}

func main() {}
