package codec

import "reflect"

// Names lists the members that a struct, or a pointer to one, can be read from. If the type
// takes any member, or decides for itself, the list is not complete.
func Names(t reflect.Type) (names []string, isComplete bool) {
	if t = pointee(t); t.Kind() != reflect.Struct || hasMethods(t) {
		return nil, false
	}
	fields, err := fieldsOf(t)
	for _, f := range fields {
		if f.isRest {
			return nil, false
		}
		names = append(names, f.name)
	}
	return names, err == nil
}

// Lost names a field within a type that would not survive being written and read, because it
// is not exported. A field with the tag `json:"-"` is taken to be meant so.
func Lost(t reflect.Type) string {
	return lost(t, map[reflect.Type]bool{})
}

func lost(t reflect.Type, seen map[reflect.Type]bool) string {
	if seen[t] || hasMethods(t) {
		return ""
	}
	seen[t] = true
	switch t.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
		return lost(t.Elem(), seen)
	case reflect.Struct:
		if name := firstHidden(t); name != "" {
			return t.String() + "." + name
		}
		for declared := range t.Fields() {
			if declared.Tag.Get("json") == "-" {
				continue
			}
			if name := lost(declared.Type, seen); name != "" {
				return name
			}
		}
	}
	return ""
}

func firstHidden(t reflect.Type) string {
	for declared := range t.Fields() {
		if isHidden(declared) && declared.Name != "_" && declared.Tag.Get("json") != "-" {
			return declared.Name
		}
	}
	return ""
}
