// Package astrakahn makes AstraKahn boxes of plain Go functions.
//
// A folder of boxes is a package main that declares them in init, and is built by
// `ak-host build`:
//
//	type Number struct {
//		N int64 `json:"n"`
//	}
//
//	func half(in Number) (Number, error) {
//		if in.N%2 != 0 {
//			return in, fmt.Errorf("%d is odd", in.N)
//		}
//		return Number{in.N / 2}, nil
//	}
//
//	func init() { astrakahn.Transductor("half", half) }
//
//	func main() {}
//
// A box must be pure. The host may run it in many instances, stop it between any two steps,
// and run a step again. An error or a panic refuses one message.
//
// Messages are read and written by the struct tags of encoding/json, but strictly: a field
// must be present unless it is a pointer or is tagged omitempty or omitzero.
package astrakahn
