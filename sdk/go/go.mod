module astrakahn

go 1.27
