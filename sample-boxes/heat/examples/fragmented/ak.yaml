fragment: always
