package main

import (
	"net/netip"
	"testing"
)

func TestARouteIsTheCleanPathWithoutItsNumbers(t *testing.T) {
	for target, want := range map[string]string{
		"/":                        "/",
		"/products/17/?ref=home":   "/products/:id",
		"//a/./b/../7/v2/8":        "/a/:id/v2/:id",
		"/caf%C3%A9":               "/café",
		"http://example.com":       "/",
		"http://example.com/a/1?b": "/a/:id",
	} {
		if got, err := routeOf(target); got != want || err != nil {
			t.Errorf("%s gave %q, %v", target, got, err)
		}
	}
}

func TestABadTargetOrAnEmptyAddressIsRefused(t *testing.T) {
	for _, target := range []string{"", "products", "/%zz", "/%ff", "example.com:443"} {
		if visit, err := locate(Request{IP: netip.MustParseAddr("203.0.113.7"), Target: target}); err == nil {
			t.Errorf("%q gave %v", target, visit)
		}
	}
	if visit, err := locate(Request{Target: "/"}); err == nil {
		t.Errorf("no address gave %v", visit)
	}
}

func TestARequestFromInsideIsDropped(t *testing.T) {
	for _, ip := range []string{"10.0.0.5", "127.0.0.1", "::1", "fd00::1", "::ffff:192.168.0.1"} {
		if visit, err := locate(Request{IP: netip.MustParseAddr(ip), Target: "/"}); visit != nil || err != nil {
			t.Errorf("%s gave %v, %v", ip, visit, err)
		}
	}
}
