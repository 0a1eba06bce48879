cmake_minimum_required(VERSION 3.20)
project(station C)

add_custom_command(
  OUTPUT station.pg.h station.pg.c
  COMMAND proto-gen --target c --frames vz -I ${CMAKE_CURRENT_SOURCE_DIR} --depfile station.d station.proto
  DEPENDS station.proto
  DEPFILE station.d)

add_executable(station main.c station.pg.c)
target_include_directories(station PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
