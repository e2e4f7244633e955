module boxes

go 1.27

require astrakahn v0.0.0

replace astrakahn => ./.astrakahn/sdk/go
