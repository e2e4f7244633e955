package codec

import (
	"cmp"
	"encoding/json/jsontext"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// A field is one member of the record that a struct stands for.
type field struct {
	name string
	// path leads through embedded structs.
	path  []int
	of    reflect.Type
	codec *Codec
	// label is the name as it is written, with its colon.
	label string

	omitEmpty, omitZero, hasIsZero, inString bool
	// isRest marks the field that takes the members that no other does.
	isRest bool
}

func (f *field) isOptional() bool {
	return f.omitEmpty || f.omitZero || f.of.Kind() == reflect.Pointer
}

func (f *field) in(record reflect.Value) reflect.Value {
	for _, index := range f.path {
		record = record.Field(index)
	}
	return record
}

func (f *field) omits(v reflect.Value) bool {
	return (f.omitEmpty && isEmpty(v)) || (f.omitZero && f.isZero(v))
}

func isEmpty(v reflect.Value) bool {
	switch v.Kind() {
	case reflect.Array, reflect.Slice, reflect.Map:
		return v.Len() == 0
	case reflect.Struct:
		return false
	}
	return v.IsZero()
}

type zeroer interface{ IsZero() bool }

func (f *field) isZero(v reflect.Value) bool {
	if !f.hasIsZero || (v.Kind() == reflect.Pointer && v.IsNil()) {
		return v.IsZero()
	}
	return as[zeroer](reflect.Indirect(v)).IsZero()
}

// fieldsOf lists the fields of a struct. As in Go, an outer one hides an embedded one.
func fieldsOf(t reflect.Type) ([]field, error) {
	all, err := collectFields(t, nil)
	var visible []field
	for _, f := range all {
		if slices.ContainsFunc(all, func(other field) bool {
			return other.name == f.name && len(other.path) < len(f.path)
		}) {
			continue
		}
		if slices.ContainsFunc(visible, func(other field) bool { return other.name == f.name }) {
			if f.isRest {
				return nil, fmt.Errorf("%v has two fields for the other members of a record", t)
			}
			return nil, fmt.Errorf("%v has two fields named `%s`", t, f.name)
		}
		visible = append(visible, f)
	}
	return visible, err
}

func collectFields(t reflect.Type, path []int) (fields []field, err error) {
	for index := range t.NumField() {
		declared := t.Field(index)
		tag, isTagged := declared.Tag.Lookup("json")
		if tag == "-" || (isHidden(declared) && !isTagged) {
			continue
		}
		f := field{path: append(slices.Clip(path), index), of: declared.Type}
		embeds, err := f.readTag(tag, declared)
		switch {
		case err != nil:
			return nil, fmt.Errorf("the field %s of %v %w", declared.Name, t, err)
		case embeds && !f.isRest:
			inner, err := collectFields(f.of, f.path)
			if err != nil {
				return nil, err
			}
			fields = append(fields, inner...)
		default:
			fields = append(fields, f)
		}
	}
	return fields, nil
}

// isHidden tells whether reflection can set nothing in a field.
func isHidden(declared reflect.StructField) bool {
	return !declared.IsExported() && !(declared.Anonymous && pointee(declared.Type).Kind() == reflect.Struct)
}

func pointee(t reflect.Type) reflect.Type {
	if t.Kind() == reflect.Pointer {
		return t.Elem()
	}
	return t
}

func (f *field) readTag(tag string, declared reflect.StructField) (embeds bool, err error) {
	name, options, _ := strings.Cut(tag, ",")
	embeds = declared.Anonymous && name == "" && pointee(f.of).Kind() == reflect.Struct
	for option := range strings.SplitSeq(options, ",") {
		switch option {
		case "":
		case "omitempty":
			f.omitEmpty = true
		case "omitzero":
			f.omitZero, f.hasIsZero = true, has[zeroer](pointee(f.of))
		case "string":
			f.inString = true
		case "embed":
			embeds = true
		default:
			return false, fmt.Errorf("has the unknown tag option `%s`", option)
		}
	}
	switch kind := f.of.Kind(); {
	case isHidden(declared), !declared.IsExported() && !embeds:
		return false, errors.New("has a json tag, but is not exported")
	case f.inString && !(kind == reflect.Bool || isSigned(kind) || isUnsigned(kind) || isFloat(kind)):
		return false, errors.New("has the tag option `string`, but is no number or bool")
	case !embeds:
		f.name = cmp.Or(name, declared.Name)
	case kind == reflect.Map || f.of == reflect.TypeFor[jsontext.Value]():
		f.isRest = true
	case kind != reflect.Struct:
		return false, errors.New("is embedded, so it must be a struct, a map or a jsontext.Value")
	}
	return embeds, nil
}
